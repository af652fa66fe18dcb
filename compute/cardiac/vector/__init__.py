"""Tools for the tuned kernels. These modules import Numba, so import them only to run."""
