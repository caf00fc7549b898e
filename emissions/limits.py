"""Sizes past which a run is refused before it allocates. docs/project-file.md lists them."""

from emissions.errors import InputError

CELLS = 100_000_000  # China at 0.005°, or the world at 0.03°
TIME_STEPS = 100_000  # eleven years of hours
DRAWS = 1_000_000
DRAWN_VALUES = 500_000_000  # 2 GB; 10,000 draws of every county and class in China are half of it
UNPACKED_BYTES = 20 * 1024**3  # a zipped layer, which is streamed
UNPACKED_TABLE_BYTES = 1024**3  # a workbook or gzipped text, which is held in memory
GRADES = 1_000


def check_limit(count: float, limit: int, what: str, fix: str) -> None:
    """Refuse a count above its limit."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is more than the limit of {limit:,}. {fix}")
