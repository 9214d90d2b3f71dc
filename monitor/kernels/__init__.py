"""Numba kernels: arrays in, arrays out. No clock, I/O or settings objects."""
