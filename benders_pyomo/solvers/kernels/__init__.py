"""Numba kernels for linear programs."""
