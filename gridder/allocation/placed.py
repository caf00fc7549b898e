"""Totals joined to their surrogates. Any selection of them becomes a field by one sparse product."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from emissions.arguments import checked
from emissions.errors import InputError, listing, nearest
from emissions.names import canonical, fold
from gridder.allocation.surrogate import Surrogate
from gridder.allocation.weights import Weighting
from gridder.arrays import Flags, Floats
from gridder.geodata.zones import Zones
from gridder.grid.cells import Cells
from gridder.grid.regular import Grid
from gridder.overlay.columns import counted_sources

SHARED = ""  # the weighting of every source that has none of its own
BY_POPULATION = "(population)"  # the weighting of the part that `population_share` takes from the roads
BY_AREA_ALONE = "(area)"  # that of the off-road rest of a published sector


@dataclass(frozen=True)
class Allocation:
    """Emissions of each zone, and where on the grid they go.

    `totals` has zone (its position in `zones`), year, source, fuel, pollutant, weighting and tonnes.
    It has process and month too where the totals do, with the month 0 for a whole year.
    """

    grid: Grid
    zones: Zones
    lengths: pd.DataFrame
    regional: pd.DataFrame  # the totals as given, by region
    totals: pd.DataFrame
    surrogates: dict[str, Surrogate]
    density: dict[int, Floats]  # F / SF of each zone
    weighting: Weighting = field(default_factory=Weighting)

    @cached_property
    def years(self) -> list[int]:
        """The years, ascending."""
        return sorted(self.regional["year"].unique().tolist())

    @cached_property
    def pollutants(self) -> list[str]:
        """The pollutants, in the order given."""
        return list(self.regional["pollutant"].unique())

    @cached_property
    def sources(self) -> list[str]:
        """The sources, in the order given."""
        return list(dict.fromkeys([*self.regional["source"].unique(), *self.totals["source"].unique()]))

    @cached_property
    def reached(self) -> Cells:
        """The cells that any zone reaches. On a fine grid they are few, and all others are zero in every field."""
        is_reached = np.zeros(self.grid.size, bool)
        for surrogate in self.surrogates.values():
            is_reached[surrogate.cells.indices] = True
        return Cells(self.grid, np.flatnonzero(is_reached))

    @cached_property
    def reached_shares(self) -> dict[str, sparse.csc_array]:
        """Each surrogate as a matrix of the `reached` cells by zones."""
        matrices = {}
        for weighting, surrogate in self.surrogates.items():
            shares, places = surrogate.cells, np.searchsorted(self.reached.cells, surrogate.cells.indices)
            shape = (len(self.reached.cells), shares.shape[0])
            matrices[weighting] = sparse.csc_array((shares.data, places, shares.indptr), shape)
        return matrices

    @cached_property
    def covered(self) -> Flags:
        """Which zones the inventory speaks for, even if only to say zero."""
        members = self.zones.regions.members
        named = members.loc[members["region"].isin(self.regional["region"].unique()), "zone"]
        return np.asarray(pd.Index(self.zones.regions.zones).isin(named))

    @property
    def part_of_year(self) -> list[int]:
        """The months of an inventory that lacks the others. Only a published one may."""
        return []

    @property
    def has_off_road(self) -> bool:
        """Whether it holds more than road traffic. Only a published one may."""
        return False

    @property
    def outlined(self) -> Zones | None:
        """The zones whose borders a map shows."""
        return self.zones

    def for_species(self) -> "Allocation":
        """What a mechanism splits."""
        return self

    def by_zone(self, rows: pd.DataFrame) -> Floats:
        """Tonnes of some rows of `totals` in each zone."""
        return np.bincount(rows["zone"], rows["tonnes"], len(self.zones.shapes)).astype(float)

    def select(self, pollutant: str, year: int | None = None, source: str | None = None) -> pd.DataFrame:
        """The rows of `totals` for a pollutant, and for one year or source if given."""
        return self.totals[self._chosen(pollutant, year, source)]

    def zone_tonnes(self, pollutant: str, year: int | None = None, source: str | None = None) -> dict[str, Floats]:
        """The tonnes of those rows in each zone, for each weighting that they have."""
        chosen, found = self._chosen(pollutant, year, source), {}
        zone, tonnes = self.totals["zone"].to_numpy(), self.totals["tonnes"].to_numpy()
        for weighting in sorted(self.surrogates):
            rows = chosen & (self.totals["weighting"].array == weighting)
            if rows.any():
                found[weighting] = np.bincount(zone[rows], tonnes[rows], len(self.zones.shapes)).astype(float)
        return found

    def _chosen(self, pollutant: str, year: int | None, source: str | None) -> Flags:
        chosen = np.asarray(self.totals["pollutant"].array == canonical("pollutant", pollutant))
        if year is not None:
            chosen &= self.totals["year"].to_numpy() == year
        if source is not None:
            chosen &= self.totals["source"].array == self.source_named(source)
        return chosen

    def source_named(self, text: str) -> str:
        """The source that a user means. One that is not there must not pass for one that emits nothing."""
        if text in self.sources:
            return text
        spelled = fold(canonical("source", text))
        fitting = [name for name in self.sources if fold(canonical("source", name)) == spelled]
        if len(fitting) != 1:
            raise InputError(
                f"There is no source '{text}'.{nearest(str(text), map(str, self.sources))} Use one of: "
                f"{listing(self.sources, 20)}. With no source, all are summed."
            )
        return fitting[0]

    @checked
    def tonnes(self, pollutant: str, year: int | None = None, source: str | None = None) -> Floats:
        """The tonnes of a pollutant in each cell.

        Parameters
        ----------
        pollutant
            Its name, in any usual spelling, such as "PM2.5" or "PM25".
        year
            One of `years`. With none, all are summed.
        source
            One of `sources`, in any usual spelling. With none, all are summed.

        Returns
        -------
        numpy.ndarray
            An array of the grid's `shape`, (rows, columns), with row 0 in the south.

        Examples
        --------
        The southern row has equal lengths of class 1, 3 and 2, which weigh 22,500, 4,000 and 10,000. The northern has
        three such lengths of expressway, at 40,000 each. Together that is 156,500.

        >>> import pandas as pd
        >>> project = gridder.write_example("tutorial")
        >>> zones = gridder.read_zones("shapefiles/tutorial_zones.geojson", "county", parents="province")
        >>> grid = gridder.regular_grid(zones, 0.25)
        >>> lengths = gridder.road_lengths("shapefiles/tutorial_roads.geojson", zones, grid)
        >>> totals = pd.DataFrame({"region": ["Madeup"], "pollutant": "NOx", "tonnes": 1565})
        >>> allocation = gridder.allocate(totals, lengths, zones, grid, year=2010)
        >>> allocation.tonnes("NOx").round()
        array([[225.,  40., 100.,   0.],
               [400., 400., 400.,   0.]])
        """
        return self.reached.dense(self.reached_tonnes(pollutant, year, source))

    def reached_tonnes(self, pollutant: str, year: int | None = None, source: str | None = None) -> Floats:
        """Tonnes in each of the `reached` cells."""
        if canonical("pollutant", pollutant) not in self.pollutants or year not in (None, *self.years):
            raise InputError(
                f"No {pollutant} for {year or 'any year'}: there is {listing(self.pollutants, 20)} for "
                f"{listing(self.years)}."
            )
        in_cells = np.zeros(len(self.reached.cells))
        for weighting, tonnes in self.zone_tonnes(pollutant, year, source).items():
            in_cells += self.reached_shares[weighting] @ tonnes
        return in_cells

    def intensity(self) -> pd.DataFrame:
        """Each zone's roads, and its tonnes for each standard kilometre of them.

        Returns
        -------
        pandas.DataFrame
            One row for each zone, year, weighting and pollutant. It has the `tonnes`, the km of each grade,
            `standard_km` (those km weighted by grade and traffic, Eq. 5 of Chao et al., 2014) and `t_per_standard_km`
            (Eq. 6).

        Examples
        --------
        West has half of the expressway and of the class 3 road, and all of class 1: 600 + 20 + 225 t.

        >>> import pandas as pd
        >>> project = gridder.write_example("tutorial")
        >>> zones = gridder.read_zones("shapefiles/tutorial_zones.geojson", "county", parents="province")
        >>> grid = gridder.regular_grid(zones, 0.25)
        >>> lengths = gridder.road_lengths("shapefiles/tutorial_roads.geojson", zones, grid)
        >>> totals = pd.DataFrame({"region": ["Madeup"], "pollutant": "NOx", "tonnes": 1565})
        >>> allocation = gridder.allocate(totals, lengths, zones, grid, year=2010)
        >>> allocation.intensity()[["zone", "tonnes"]].round()
           zone  tonnes
        0  West   845.0
        1  East   720.0
        """
        keys = ["zone", "year", "weighting", "pollutant"]
        table = self.totals.groupby(keys, as_index=False, observed=True)["tonnes"].sum()
        zone, regions = table["zone"].to_numpy(), self.zones.regions
        table = table.assign(relative_density=np.nan, standard_km=np.nan, by_area=False)
        for (year, weighting), rows in table.groupby(["year", "weighting"], observed=True).indices.items():
            density, surrogate = self.density[year][zone[rows]], self.surrogates[weighting]
            table.loc[rows, "relative_density"] = density
            table.loc[rows, "standard_km"] = density * surrogate.weighted_km[zone[rows]]
            table.loc[rows, "by_area"] = surrogate.by_area[zone[rows]]
            if self.weighting.population:
                table.loc[rows, "by_population"] = surrogate.by_people[zone[rows]]
            if counted_sources(self.lengths):
                table.loc[rows, "counted_share"] = surrogate.counted[zone[rows]]
        table["t_per_standard_km"] = table["tonnes"] / table["standard_km"].where(table["standard_km"] > 0)
        table["weighting"] = table["weighting"].astype(str).replace(SHARED, "default")
        table["zone"] = np.array(regions.zones, dtype=object)[zone]
        table.insert(1, "name", table["zone"].map(regions.name))
        km = self.lengths.groupby(["zone", "grade"], observed=False)["km"].sum().unstack()
        return table.join(km.rename(columns=lambda grade: f"{grade}_km").set_axis(km.index.astype(str)), on="zone")
