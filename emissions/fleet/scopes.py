"""Which rows of a table hold for a region."""

from collections import defaultdict

import pandas as pd

from emissions.errors import notice
from emissions.regions import Regions


def applying(rows: pd.DataFrame, regions: Regions) -> dict[str, list[str]]:
    """For each region, the values of `rows.region` that cover it, from the widest to the narrowest."""
    covers = {text: regions.within(text) for text in rows["region"].unique() if text}
    for text, keys in covers.items():
        if keys:
            continue
        first = rows[rows["region"] == text].iloc[0]
        if not first["builtin"]:
            notice(f"{first['origin']}: '{text}' matches no region of the inventory, so its rows are not used.")
    widest_first = sorted(covers, key=lambda text: -len(covers[text]))
    scopes: dict[str, list[str]] = defaultdict(lambda: [""])
    for text in widest_first:
        for key in covers[text]:
            scopes[key].append(text)
    return scopes
