"""The plots of the motor-unit analyses, a module for each."""
