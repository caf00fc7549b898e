"""SPEW-Trend against values derived from the printed parameters, and against Table 6 of F. Yan et al. (2014)."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from support import output

import gridder
from emissions import DataWarning, InputError, Projection, run_projection
from emissions.projection.cohorts import degraded, mileage, run_cohorts, transition
from emissions.survival import read_curves, surviving

PAPER, AGES, CURVES = Projection(), np.arange(61), read_curves()
CASES = [(2010, "A1B"), *((year, scenario) for year in (2030, 2050) for scenario in ("A1B", "A2", "B1", "B2"))]


@pytest.mark.parametrize(
    ("duty", "income", "median", "at_10", "at_20", "steady", "growing"),
    [
        ("light", 0.27, 21.55, 0.9459, 0.5947, (20.4, 12.4), (16.5, 10.3)),
        ("light", 1, 19.85, 0.9340, 0.4900, (18.4, 11.7), (15.1, 9.8)),
        ("light", 4.11, 14.87, 0.8517, 0.1366, (12.3, 9.1), (10.4, 7.8)),
        ("heavy", 0.27, 28.82, 0.9616, 0.8189, (28.5, 13.9), (22.1, 11.4)),
        ("heavy", 1, 21.62, 0.9340, 0.5915, (20.8, 12.4), (16.8, 10.3)),
        ("heavy", 4.11, 10.48, 0.5558, 0.0112, (7.0, 5.8), (6.1, 5.1)),
    ],
)
def test_survival_and_the_steady_share_of_superemitters(duty, income, median, at_10, at_20, steady, growing):
    assert CURVES[duty].median_life(income) == pytest.approx(median, abs=0.005)
    assert CURVES[duty].at([10, 20], income) == pytest.approx([at_10, at_20], abs=5e-5)
    for growth, percents in ((1, steady), (1.03, growing)):
        survival = np.tile(CURVES[duty].at(AGES, income), (400, 1))
        cohorts = run_cohorts(growth ** np.arange(400.0), survival, mileage(PAPER), transition(PAPER))
        assert [100 * share[-1] for share in cohorts.superemitter_shares()] == pytest.approx(percents, abs=0.051)


def test_the_transition_to_superemitters():
    assert transition(PAPER)[[1, 5, 10]] == pytest.approx([0.000388, 0.016, 0.03187], rel=1e-3)
    cohorts = run_cohorts(np.ones(21), np.tile(CURVES["light"].at(AGES, 1), (21, 1)), np.ones(61), transition(PAPER))
    shares = [100 * cohorts.failed[age, age] / (cohorts.failed + cohorts.normal)[age, age] for age in (5, 10, 20)]
    assert shares == pytest.approx([2.85, 16.33, 39.55], abs=0.005)


@given(
    st.lists(st.tuples(st.just(0) | st.floats(1e-3, 1e6), st.floats(0.05, 6)), min_size=1, max_size=30), st.booleans()
)
def test_cohorts_burn_exactly_the_fuel_whatever_it_does(years, failing):
    fuel, income = np.array(years, float).T
    cohorts = run_cohorts(
        fuel, CURVES["heavy"].at(AGES, income[:, None]), mileage(PAPER), transition(Projection(superemitters=failing))
    )
    assert (cohorts.normal + cohorts.failed).sum(axis=1) == pytest.approx(fuel)
    assert min(cohorts.normal.min(), cohorts.failed.min()) >= 0
    assert failing or not cohorts.failed.any()


def test_when_fuel_halves_nothing_is_bought_and_the_fleet_waits():
    cohorts = run_cohorts(np.array([100.0, 50, 100]), np.ones((3, 61)), np.ones(61), np.zeros(61))
    assert cohorts.normal[:, :3].tolist() == [[100, 0, 0], [0, 50, 0], [0, 0, 100]]


def test_superemitters_retire_at_each_years_own_rate():
    survival = np.array([[1, 1, 1], [1, 1, 1], [1, 1, 0.25]])  # only the last year scraps, and only at age 2
    cohorts = run_cohorts(np.full(3, 100.0), survival, np.ones(3), np.array([0, 0.4, 0]))
    assert (cohorts.normal[2].tolist(), cohorts.failed[2].tolist()) == ([75, 0, 15], [0, 0, 10])


def test_degradation():
    assert degraded([0, 1, 6, 11, 30], 10, 10, 30, 1, 11).tolist() == [10, 10, 20, 30, 30]
    assert degraded([0, 1, 2, 4, 9], 10, 14, 30, 2, 6).tolist() == [10, 12, 14, 22, 30]


def one_region(fuel, years=(2000, 2001, 2002), **keys):
    drivers = pd.DataFrame({"region": "OECD Europe", "year": years, "gdp": 1, "population": 1} | fuel)
    return run_projection(
        Projection(drivers=drivers, first_year=years[0], last_year=years[-1], spin_up=0, **keys)
    ).totals


def test_equation_1_by_hand():
    # Euro III cars from 2000: 25.6 g/kg of CO up to age 1, and then a tenth of the way to 80.8. Super2 has 123.
    totals = one_region({"gasoline": 100, "diesel": 90}, mileage_slope=0).query(
        "source == 'LDGV' and pollutant == 'CO'"
    )
    left = 1 / (1 + np.exp(5.34 * (np.arange(3) / (5.34 / 0.269) - 1)))
    left, fail = left / left[0], 0.032 / (1 + np.exp(5.5 * (1 - np.array([1, 2]) / 5)))
    old, failed_old = 100 * left[2], 1 - (1 - fail[0]) * (1 - fail[1])
    young = 100 * (1 - left[1]) * left[1]
    tonnes = old * ((1 - failed_old) * 31.12 + failed_old * 123) + young * fail[0] * (123 - 25.6) + (100 - old) * 25.6
    assert totals["tonnes"].tolist()[::2] == pytest.approx([2560, tonnes])


def test_pm_is_absent_without_factors_and_needs_all_that_are_in_use():
    fuel = {"gasoline": 100, "diesel": 100}
    assert set(one_region(fuel)["pollutant"]) == {"CO", "NOx", "THC"}
    pm = pd.DataFrame({"source": ["LDGV", "LDDV", "HDDV"], "standard": "Euro 3", "pollutant": "PM", "new": [0.1, 1, 2]})
    totals = one_region(fuel, factors=["builtin", pm], superemitters=False)
    assert totals.query("pollutant == 'PM' and year == 2002")["tonnes"].tolist() == pytest.approx([10, 90, 20])
    with pytest.raises(InputError, match="No PM factor for LDGV"):
        one_region(fuel, factors=pm)
    with pytest.warns(DataWarning, match="capped"):
        assert not one_region({"gasoline": 100, "diesel": 1}).query("source == 'HDDV'")["tonnes"].any()


def test_rail_grows_with_gdp_and_leaves_coal():
    totals = one_region({"rail": [300, None], "rail_coal": [200, None], "gdp": [1, 1.1**12]}, (2010, 2022))
    coal_kt = totals.query("fuel == 'coal' and pollutant == 'PM'").set_index("year")["tonnes"] / 15
    energy = (100 * 42.6 + 200 * 21.2) * 1.1**12
    assert coal_kt[[2010, 2022]].tolist() == pytest.approx([200, energy * 0.65 * np.exp(-0.5) / 21.2])


def test_non_road_cohorts_on_the_nonroad_files(shared):
    folder = shared / "world"
    scrappage = pd.read_csv(folder / "nonroad_scrappage.csv")
    (alpha,), _ = curve_fit(
        lambda life, alpha: surviving(life, alpha, 1), scrappage.iloc[:, 0], 1 - scrappage.iloc[:, 1] / 100
    )
    assert alpha == pytest.approx(PAPER.engine_alpha, abs=0.1)
    tractor = "scc == 2270005015 and hp_min == 100"
    engine = pd.read_csv(folder / "nonroad_equipment.csv").query(tractor).iloc[0]
    rates = pd.read_csv(folder / "nonroad_emission_factors.csv").query(tractor).set_index("tech")
    wear = pd.read_csv(folder / "nonroad_deterioration.csv").query("pollutant == 'PM'").set_index("tech")["A"]
    new = (rates["pm_g_per_hph"] / (rates["bsfc_lb_per_hph"] * 0.45359))[["Base", "T1"]]
    life = engine["median_life_full_load_h"] / engine["load_factor"] / engine["hours_per_year"]
    tables = {
        "engines": pd.DataFrame(
            [
                {
                    "engine": "tractor",
                    "fuel": "diesel",
                    "share": 1,
                    "hours": engine["hours_per_year"],
                    "median_life_h": engine["median_life_full_load_h"],
                    "load_factor": engine["load_factor"],
                }
            ]
        ),
        "engine_factors": pd.DataFrame(
            {
                "engine": "tractor",
                "standard": ["None", "T1"],
                "pollutant": "PM",
                "new": new,
                "max": new * (1 + wear[new.index]),
                "s_deg": 0,
                "s_stab": life,
            }
        ).reset_index(drop=True),
        "engine_adoption": pd.DataFrame({"engine": ["tractor"], "standard": "T1", "start": 1901}),
    }
    tonnes = one_region({"non_road": 1}, (1900, 2199), **tables)["tonnes"]
    # At first all engines are new and uncontrolled. In the end the ages are those of the survival curve.
    weights = 1 / (1 + np.exp(6.9 * (AGES / life - 1)))
    worn = new["T1"] * (1 + wear["T1"] * np.minimum(AGES / life, 1))
    assert tonnes.iloc[[0, -1]].tolist() == pytest.approx([new["Base"], np.average(worn, weights=weights)], rel=1e-3)


@pytest.fixture(scope="module")
def world_tg(tmp_path_factory):
    totals = gridder.run(gridder.write_example("projection", tmp_path_factory.mktemp("projection"))).totals
    assert set(totals["source"]) == {"LDGV", "LDDV", "HDDV", "non-road", "shipping", "aviation", "rail"}
    assert (totals["region"].nunique(), totals["year"].nunique()) == (17, 41)
    totals["source"] = totals["source"].replace(["LDGV", "LDDV", "HDDV"], "on-road")
    return totals.groupby(["source", "pollutant", "year", "scenario"])["tonnes"].sum() / 1e6


ON_ROAD = [0.25] + [0.30] * 4 + [0.40] * 4  # ten points more than with open data, since more is assumed


@pytest.mark.parametrize(
    ("source", "pollutant", "printed", "tolerance"),
    [
        ("shipping", "CO", [1.19, 1.77, 1.57, 1.69, 1.64, 2.59, 1.96, 2.31, 2.17], 0.01),
        ("shipping", "NOx", [16.2, 20.4, 18.1, 19.4, 18.9, 27.3, 20.7, 24.3, 22.8], 0.01),
        ("shipping", "THC", [1.26, 1.8, 1.6, 1.72, 1.68, 2.56, 1.94, 2.28, 2.14], 0.01),
        ("shipping", "PM", [1.38, 1.96, 1.74, 1.87, 1.82, 2.77, 2.1, 2.47, 2.32], 0.01),
        ("aviation", "CO", [1.92, 2.33, 1.98, 1.92, 1.93, 2.64, 1.61, 1.47, 1.5], 0.01),
        ("aviation", "NOx", [3.02, 4.95, 4.42, 3.85, 4.14, 7.5, 5.4, 3.4, 4.4], 0.01),
        ("on-road", "CO", [97.4, 72.8, 53.8, 58.8, 51.2, 93, 63.2, 65.1, 45.3], ON_ROAD),
        ("on-road", "NOx", [25.2, 18.1, 13.7, 14.7, 13.3, 21.9, 14.9, 15.3, 11.1], ON_ROAD),
        ("on-road", "THC", [12.1, 8.77, 6.52, 7.09, 6.3, 11.4, 7.66, 7.96, 5.65], ON_ROAD),
    ],
)
def test_the_example_against_table_6(world_tg, source, pollutant, printed, tolerance):
    assert (np.abs(world_tg[source, pollutant][CASES].to_numpy() / printed - 1) < tolerance).all()


def test_non_road_intensities_return_table_6(world_tg):
    assert world_tg["non-road", "CO"].xs("A1B", level="scenario")[[2010, 2030, 2050]].tolist() == pytest.approx(
        [35.9, 59.9, 69.1], rel=0.01
    )


def test_only_road_sources_are_gridded(place):
    place.table("crosswalk", "old,new\nEast Asia,P\n")
    keys = {
        "top": "year = 2030",
        "zones": 'crosswalk = "crosswalk.csv"',
        "model": '[projection]\nregions = "East Asia"',
    }
    with pytest.raises(InputError, match="one scenario"):
        place.run(**keys)
    result = place.run('scenario = "B1"', **keys)
    road = result.totals.query(
        "scenario == 'B1' and year == 2030 and pollutant == 'NOx' and source in ['LDGV', 'LDDV', 'HDDV']"
    )
    assert result.ledger.pollutants["NOx"]["gridded_t"] == pytest.approx(road["tonnes"].sum())
    assert any("shipping" in text and "not put on the roads" in text for text in result.notices)


def test_an_inventory_is_scaled_only_through_its_mapping(place):
    place.table("totals", "region,source,VOCs,NH3\nA,HDDT,100,7\nB,MC,10,1\n")
    mapping = "kind,name,follows\nregion,P,East Asia\nsource,HDDT,HDDV\nsource,MC,LDGV\npollutant,VOCs,THC\n"
    more = '[projection]\nbase_year = 2008\nmapping = "mapping.csv"\nscenario = "A2"\n' + output(
        "netcdf", "a.nc", 'scenario = "B1"'
    )
    place.table("mapping", mapping)
    with pytest.raises(InputError, match="what the pollutant NH3 follows"):
        place.run(more, top="year = 2030")
    place.table("mapping", mapping + "pollutant,NH3,constant\n")
    ledger = place.run(more, top="year = 2030").ledger
    thc = run_projection(Projection(first_year=2008, scenarios="A2")).totals.query(
        "region == 'East Asia' and pollutant == 'THC'"
    )
    thc = thc.pivot_table("tonnes", "source", "year", "sum")
    trend = thc[2030] / thc[2008]
    assert ledger.pollutants["VOCs"]["gridded_t"] == pytest.approx(100 * trend["HDDV"] + 10 * trend["LDGV"])
    assert ledger.pollutants["NH3"]["gridded_t"] == pytest.approx(8)
    assert next(iter(ledger.outputs.values()))["pollutants"]["VOCs"] != ledger.pollutants["VOCs"]
