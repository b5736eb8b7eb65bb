"""Rough Heston, by collocation of its fractional Riccati equation (see docs/rough-heston.md)."""
