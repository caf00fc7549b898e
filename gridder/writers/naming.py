"""Users' names as identifiers that every format accepts."""

import re
from collections.abc import Iterable

_TAKEN = ["time", "lat", "lon", "x", "y", "crs", "cell_area", "cell", "year", "region", "zone_fraction", "bnds"]


def identifiers(names: Iterable[str], stem: str, width: int = 60) -> dict[str, str]:
    """A distinct ASCII word for each name. One that cannot be spelled so is numbered after `stem`."""
    taken, words = set(_TAKEN), {}
    for number, name in enumerate(names, 1):
        word = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
        if not name.isascii() or not word[:1].isalpha() or len(word) > width or word.lower() in taken:
            word = f"{stem}{number}"
        while word.lower() in taken:
            word = f"{stem}{(number := number + 1)}"
        taken.add(word.lower())
        words[name] = word
    return words


def one_line(text: str, width: int = 80) -> str:
    """Text for a model's configuration or header: one line of plain ASCII."""
    return re.sub(r"[^ -~]", "?", " ".join(text.split()))[:width]
