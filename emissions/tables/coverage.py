"""Amounts of a region of which the zones seem to hold only a part."""

import pandas as pd

from emissions.errors import notice
from emissions.names import TOTAL, fold
from emissions.regions import Regions, division_code, province_of
from emissions.tables.selection import first_of_each

# Beijing, Tianjin, Shanghai, Chongqing, Taiwan, Hong Kong and Macao: GB/T 2260 gives them no prefectures.
_WITHOUT_CITIES = ("11", "12", "31", "50", "71", "81", "82")
# The groups of counties that share four digits, for each other province, in Tianditu's list of today's divisions.
_CITIES = {
    13: 11, 14: 11, 15: 12, 21: 14, 22: 9, 23: 13, 32: 13, 33: 11, 34: 16, 35: 9, 36: 11, 37: 16, 41: 18, 42: 14,
    43: 14, 44: 21, 45: 14, 46: 5, 51: 21, 52: 9, 53: 16, 54: 7, 61: 10, 62: 17, 63: 8, 64: 5, 65: 15,
}  # fmt: skip
_FEWEST = 0.75  # of those, in a whole province; an assumption that leaves room for older divisions


def notice_partial_regions(rows: pd.DataFrame, regions: Regions) -> None:
    """Warn of each parent whose whole amount would go to what is only a part of it."""
    no_parents = {"", TOTAL, *regions.zones}
    for key, place in first_of_each(rows["region"], rows["origin"]).items():
        if key in no_parents or not regions.concerns(key):
            continue
        if part := _only_part(key, regions) or _few_cities(key, regions):
            name = regions.name(key)
            notice(
                f"{place}: the zones hold only {part} of {name}, so that part gets the whole amount of {name}. If "
                f"{name} is larger, give zones for all of it and choose the part with `region`, or give the part's "
                "own amount."
            )


def _only_part(key: str, regions: Regions) -> str | None:
    """A smaller region that holds every zone. In a wider tree, a parent with one child is common and right."""
    chain = [regions.zones[0], *regions.ancestors(regions.zones[0])]
    if key not in chain:
        return None
    part = chain[chain.index(key) - 1]
    if not (regions.table == part).any(axis=1).all() or fold(regions.name(part)) == fold(regions.name(key)):
        return None
    is_county = not (_code(part) or "00").endswith("00")
    if _province(key, regions) in _WITHOUT_CITIES and not is_county:  # such as the 市辖区 of Beijing
        return None
    return regions.describe(part)


def _few_cities(key: str, regions: Regions) -> str | None:
    """The cities in which, by their division codes, the zones of a Chinese province lie, if these are too few."""
    province = _province(key, regions)
    if province is None or province in _WITHOUT_CITIES:
        return None
    zones = regions.members.loc[regions.members["region"] == key, "zone"]
    cities = {(_code(zone) or "")[:4] for zone in zones}
    if not all(city.startswith(province) and not city.endswith("00") for city in cities):
        return None
    if len(cities) >= _FEWEST * _CITIES[int(province)]:
        return None
    return regions.describe(f"{min(cities)}00") if len(cities) == 1 else f"{len(cities)} cities"


def _code(key: str) -> str | None:
    """A key as a division code. Ids of two digits may be a mere numbering."""
    return division_code(key) if len(key) > 2 else None


def _province(key: str, regions: Regions) -> str | None:
    """The two digits of the Chinese province that a region is, if it is one."""
    if code := _code(key):
        return code[:2] if code.endswith("0000") else None
    return province_of(regions.name(key))
