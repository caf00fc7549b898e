"""Against closed forms: a product of lognormals is lognormal, with the variances of the logarithms added."""

import itertools
import json
import tracemalloc
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from support import cf_tonnes, cli, frame, line

import gridder
from emissions import InputError, uncertainty
from gridder.allocation import ranges as cell_ranges

FLEET = '[fleet]\nstock = "stock.csv"\npollutants = "NOx"'


def ends(*cvs):
    return np.exp(
        np.sqrt(np.log1p(np.square(cvs)).sum()) * np.array([NormalDist().inv_cdf(share) for share in (0.025, 0.975)])
    )


def draw(place, spreads, stock="A,RV,1000\n", more="", model=FLEET):
    place.table(
        "stock", "region,vehicle,value,standard\n" + stock.replace("\n", ",III\n").replace("RV,1000,III", "RV,1000,")
    )
    place.table("spreads", "input,cv\n" + spreads)
    return gridder.run_uncertainty(
        place.project(f'{more}\n[uncertainty]\nspreads = "spreads.csv"\ndraws = 100000', model=model)
    )


def ratios(table):
    return (table[["low_t", "high_t"]].to_numpy() / table[["tonnes"]].to_numpy()).squeeze()


def cell_ratios(place):
    path = place.folder / "grids" / "uncertainty" / "uncertainty_cells.nc"
    central, low, high = (cf_tonnes(path, f"NOx{end}").ravel() for end in ("", "_low", "_high"))
    assert not high[central == 0].any()
    return np.column_stack([low, high])[central > 0] / central[central > 0, None]


def test_a_product_of_three_errors(place):
    found = draw(place, "stock,0.1\nmileage,0.3\nfactor,50%\n")
    assert ratios(found.totals) == pytest.approx(ends(0.1, 0.3, 0.5), rel=0.02)
    assert cell_ratios(place) == pytest.approx(np.tile(ends(0.1, 0.3, 0.5), (4, 1)), rel=0.02)
    # The first-order share of each is its cv² over the product's.
    shares = found.inputs.set_index("input")["share"].to_dict()
    assert list(shares) == ["factor", "mileage", "stock"]
    assert list(shares.values()) == pytest.approx(np.array([0.25, 0.09, 0.01]) / (1.25 * 1.09 * 1.01 - 1), abs=0.015)


def test_a_factors_error_does_not_average_away_but_the_stocks_does(place):
    both = "A,RV,1000\nB,RV,1000\n"
    assert ratios(draw(place, "factor,0.5\n", both).totals) == pytest.approx(ends(0.5), rel=0.02)
    found = draw(place, "stock,0.05\n", both)
    assert ratios(found.regions) == pytest.approx(np.tile(ends(0.05), (2, 1)), rel=0.002)
    assert ratios(found.totals) == pytest.approx(ends(0.05 / np.sqrt(2)), rel=0.002)


def test_fuel_shares_still_add_up(place):
    found = draw(place, "fuel_share,0.4\n", "A,truck_light,1000\n")
    # The odds of diesel, 7 to 3, are lognormal. At Euro III a truck emits 4 kg on gasoline and 35 on diesel.
    odds = 7 / 3 * ends(0.4, 0.4)
    assert found.totals[["low_t", "high_t"]].to_numpy()[0] == pytest.approx(4 + 31 * odds / (1 + odds), rel=0.01)


def test_grade_weights_move_mass_between_cells_and_not_the_total(place):
    roads = [line((114.1, 36.1), (114.1, 36.2)), line((115.9, 36.1), (115.9, 36.2))]
    place.roads(frame(roads, grade=["expressway", "class2"]))
    place.table("totals", "region,NOx\nP,100\n")
    found = draw(
        place, "weight,0.5\n", more="[grid]\nbounds = [114, 36, 115, 37]", model='[totals]\npath = "totals.csv"'
    )
    odds = 4 * ends(0.5, 0.5)  # of the expressway, against the road off the grid
    assert ratios(found.totals) == pytest.approx([1, 1])
    assert cell_ratios(place)[0] == pytest.approx(odds / (1 + odds) / 0.8, rel=0.01)


def test_with_no_spread_the_cells_are_those_of_the_run(tutorial):
    tutorial.with_name("spreads.csv").write_text("input,cv\nfactor,0\n")
    tutorial.write_text(tutorial.read_text() + '[uncertainty]\nspreads = "spreads.csv"\ndraws = 50')
    path = gridder.run_uncertainty(tutorial).files[0]
    assert cf_tonnes(path, "CO_low") == pytest.approx(cf_tonnes(path, "CO"), rel=1e-5)


def test_the_seed_decides_and_the_draws_are_limited(tutorial):
    def totals(*words):
        return json.loads(cli("uncertainty", tutorial, "--json", "--draws", 200, *words).stdout)["totals"]

    assert totals() == totals("--no-cells") != totals("--seed", 1)
    assert "assumptions" in cli("uncertainty", tutorial, "--draws", 50).stderr
    with pytest.raises(InputError, match="limit"):
        gridder.run_uncertainty(tutorial, draws=10**9)


def test_many_draws_take_little_more_memory_than_one_sample(monkeypatch):
    monkeypatch.setattr(uncertainty, "BLOCK", 200_000)
    keys = itertools.product(range(100), ["LDGV", "LDDV"], ["NOx", "CO"])
    rows = pd.DataFrame(keys, columns=["region", "source", "pollutant"]).astype(str)
    rows = rows.assign(year=2010, vehicle="car", standard="Euro III", vehicles=1.0, tonnes=1.0)
    errors, sample_bytes = uncertainty.Errors(draws=20_000), 200 * 20_000 * 4
    tracemalloc.start()
    try:
        uncertainty.summarise(rows, errors)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2 * sample_bytes  # the sample, half of it for the stock, and one block


def test_small_blocks_give_the_same_ranges(tutorial, monkeypatch):
    def drawn():
        found = gridder.run_uncertainty(tutorial, draws=100)
        return [*found.regions["high_t"], *cf_tonnes(found.files[0], "NOx_high").ravel()]

    at_once = drawn()
    monkeypatch.setattr(uncertainty, "BLOCK", 30)
    assert drawn() == pytest.approx(at_once, rel=1e-5)


@pytest.mark.parametrize("module", [uncertainty, cell_ranges])
def test_a_lack_of_memory_is_blamed_on_the_draws(tutorial, monkeypatch, module):
    def no_memory(*_):
        raise MemoryError

    monkeypatch.setattr(module, "sample", no_memory)
    done = cli("uncertainty", tutorial, "--draws", 50)
    assert (done.exit_code, "Lower `draws`" in done.stderr, "grid" in done.stderr.splitlines()[-1]) == (2, True, False)
