"""SIMD vectors, tables and atomic counters for the tuned kernels.

These modules import Numba, which is slow to load, so import them only to run a simulation.
"""
