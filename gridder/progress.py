"""Saying what long work is under way. The command line shows it; elsewhere it is a log record."""

import logging

log = logging.getLogger("gridder")


def progress(text: str, *, lasting: bool = False) -> None:
    """Report a step. A lasting one stays on the screen."""
    log.info(text, extra={"lasting": lasting})
