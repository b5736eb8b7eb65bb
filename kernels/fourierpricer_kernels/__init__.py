"""Numba kernels behind fourierpricer. Private: nothing here is a stable interface."""
