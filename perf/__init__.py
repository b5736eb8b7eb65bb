"""Benchmarks and performance gates. Run them from the root of a checkout."""


class UsageError(Exception):
    """A gate cannot run as it was asked to. The message says what to change."""
