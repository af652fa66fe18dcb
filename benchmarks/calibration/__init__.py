"""The parts of the calibration benchmark: a module for each family, written as a benchmark is."""
