"""The shares of distance that are driven on urban roads, rural roads and motorways."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from emissions.errors import InputError, listing, nearest, notice
from emissions.fleet.methods import CHAO, EMEP, Method

ROADS = ("urban", "rural", "motorway")
DrivingKey = Mapping[str, float | Mapping[str, float]]
_ROUNDING = 0.011  # shares printed as whole percents
_NO_MOTORWAY = ("city_bus", "moped")  # the guidebook has no such factor for them


@dataclass(frozen=True)
class Driving:
    """Shares by road, for each class that has its own, and under an empty name for the others."""

    shares: dict[str, dict[str, float]]

    def __hash__(self) -> int:
        return hash(repr(self.shares))

    def of(self, source: str) -> dict[str, float]:
        """The shares of one class."""
        shares = dict(self.shares.get(source, self.shares[""]))
        if source in _NO_MOTORWAY:
            shares["rural"] += shares.pop("motorway")
        return shares


def read_driving(given: DrivingKey | None, method: Method) -> Driving:
    """The key `driving`. China's guide holds at 30 km/h, which is the speed of the urban factors."""
    given = given or {}
    if given and method.name == CHAO:
        raise InputError(f'`driving` is not used by {CHAO}. Remove it, or set method = "{EMEP}".')
    general = {name: share for name, share in given.items() if not isinstance(share, Mapping)}
    if not general and method.name == EMEP:
        notice("A third of all driving is assumed to be urban, rural and on motorways each. Set `driving`.")
        general = dict.fromkeys(ROADS, 1 / 3)
    shares = {"": _checked(general or {"urban": 1.0}, "`driving`")}
    for name, own in given.items():
        if isinstance(own, Mapping):
            source = method.spell("source", name)
            _refuse_unknown([source], list(method.traits.index), "`driving`")
            shares[source] = _checked(own, f"`driving.{name}`")
    return Driving(shares)


def _checked(shares: Mapping[str, float], place: str) -> dict[str, float]:
    _refuse_unknown(shares, ROADS, place)
    whole = sum(shares.values())
    if not abs(whole - 1) <= _ROUNDING or min(shares.values()) < 0:
        raise InputError(f"{place}: the shares add up to {whole:g}. Give shares from 0 to 1 that add up to 1.")
    return {road: shares.get(road, 0.0) / whole for road in ROADS}


def _refuse_unknown(names: Collection[str], known: Collection[str], place: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{place} has '{name}'.{nearest(name, known)} Use {listing(known, 12)}.")
