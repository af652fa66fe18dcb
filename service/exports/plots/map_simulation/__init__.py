"""The plots of the simulated slab and of the paced cell, a module for each."""
