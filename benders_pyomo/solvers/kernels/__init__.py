"""Numba kernels for small LPs and MILPs."""
