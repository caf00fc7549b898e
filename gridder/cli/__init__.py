"""The command line: the only part that prints."""

from gridder.cli import evidence  # it adds its commands
from gridder.cli.commands import main

__all__ = ["evidence", "main"]
