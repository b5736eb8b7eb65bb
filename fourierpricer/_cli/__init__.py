"""The `fourierpricer` command."""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    from .app import app

    app(arguments, prog_name="fourierpricer")
