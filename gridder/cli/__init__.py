"""The command line: the only part that prints."""

from gridder.cli.commands import main

__all__ = ["main"]
