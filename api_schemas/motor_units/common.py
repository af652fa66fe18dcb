"""What the motor-unit analyses share."""

MOST_UNITS = 5000
