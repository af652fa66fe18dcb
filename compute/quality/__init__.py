"""What every family asks of a signal before judging it: gaps, clipping, hum and noise."""
