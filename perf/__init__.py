"""Benchmarks and performance gates. Run them from the root of a checkout."""
