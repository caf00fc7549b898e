"""The cohort model that on-road and non-road engines share. Fuel is given; this decides who burns it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emissions.fleet.standards import Floats
from emissions.projection.settings import Projection
from emissions.survival import surviving


@dataclass(frozen=True)
class Cohorts:
    """By year and age, the fuel that normal engines and superemitters burn, at the given relative `use`."""

    normal: Floats
    failed: Floats
    use: Floats

    def superemitter_shares(self) -> tuple[Floats, Floats]:
        """The share of superemitters in each year, by count and by fuel."""
        by_count, by_fuel = (
            (self.failed @ weight) / np.maximum((self.normal + self.failed) @ weight, 1e-300)
            for weight in (1 / self.use, np.ones(len(self.use)))
        )
        return by_count, by_fuel


def transition(settings: Projection) -> Floats:
    """Tr: the share of the engines still normal at each age that fail within a year."""
    gain, ages = settings.superemitter_gain * settings.superemitters, np.arange(settings.max_age + 1)
    return gain * (1 - surviving(ages, settings.superemitter_alpha, settings.superemitter_age))


def mileage(settings: Projection) -> Floats:
    """A: use at each age over that of a new vehicle."""
    half = settings.mileage_half_age
    use = surviving(np.arange(settings.max_age + 1), settings.mileage_slope * half, half)
    return use / float(use[0])


def run_cohorts(fuel: Floats, survival: Floats, use: Floats, failing: Floats) -> Cohorts:
    """Step through the years. `survival` is Su by year and age, at each year's own income.

    New engines make up for retirement and growth. When fuel falls faster than engines retire, none is
    bought and all are used less. `fuel` and `survival` may have a first axis of cases, which then step together.
    """
    staying = survival[..., 1:] / survival[..., :-1]  # the ratio, or a fall in income would revive scrapped vehicles
    normal, failed = np.zeros((2, *fuel.shape, len(use)))
    normal_now, failed_now = np.zeros((2, *fuel.shape[:-1], len(use)))
    for year in range(fuel.shape[-1]):
        aged = normal_now[..., :-1] * staying[..., year, :]
        failed[..., year, 1:] = failed_now[..., :-1] * staying[..., year, :] + aged * failing[1:]
        normal[..., year, 1:] = aged * (1 - failing[1:])
        normal_now, failed_now = normal[..., year, :], failed[..., year, :]
        normal[..., year, 0] = np.maximum(fuel[..., year] - (normal_now + failed_now) @ use, 0)
    capacity = (normal + failed) @ use
    in_use = np.divide(fuel, capacity, out=np.zeros(fuel.shape), where=capacity > 0)[..., None] * use
    return Cohorts(normal * in_use, failed * in_use, use)


def run_together(fuels: list[Floats], survivals: list[Floats], use: Floats, failing: Floats) -> list[Cohorts]:
    """`run_cohorts` for each of many cases, in little more than the time of one."""
    if not fuels:
        return []
    every = run_cohorts(np.array(fuels), np.array(survivals), use, failing)
    return [Cohorts(normal, failed, use) for normal, failed in zip(every.normal, every.failed, strict=True)]


def degraded(ages: ArrayLike, new: float, settled: float, worn: float, s_deg: float, s_stab: float) -> Floats:
    """A factor by age: from `new` to `settled` at s_deg, on to `worn` at s_stab, and then flat.

    On the road, `settled` is `new`.
    """
    return np.asarray(
        np.interp(np.asarray(ages, float), [0, max(s_deg, 1e-9), max(s_stab, s_deg + 2e-9)], [new, settled, worn])
    )


def emitted(cohorts: Cohorts, technology: ArrayLike, factors: Floats, super_factors: Floats, first: int) -> Floats:
    """Tonnes in each year from `first` on, for fuel in kt and g/kg by technology and age (Eq. 1).

    `technology` numbers that of each model year. A factor that is needed and NaN makes the result NaN.
    """
    ages = np.arange(len(cohorts.use))
    built = np.asarray(technology)[np.maximum(np.arange(first, len(cohorts.normal))[:, None] - ages, 0)]
    normal, failed = cohorts.normal[first:], cohorts.failed[first:]
    tonnes = np.where(normal > 0, normal * factors[built, ages], 0) + np.where(
        failed > 0, failed * super_factors[built], 0
    )
    return np.asarray(tonnes.sum(axis=1), float)


def in_force(years: range, starts: dict[str, float], names: list[str], before: str) -> list[int]:
    """For each model year, the place in `names` of the latest standard adopted by then."""
    ordered = sorted(starts, key=starts.__getitem__)
    places = [names.index(name) for name in (before, *ordered)]
    return [places[i] for i in np.searchsorted([starts[name] for name in ordered], years, side="right")]
