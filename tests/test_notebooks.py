"""The notebooks run, and their results hold against the papers."""

import gc
import json
import sys

import nbclient
import nbformat
import pandas as pd
import pytest
from support import ROOT


def run(name, expression):
    """Run a notebook, and return the value that an expression then has."""
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"import gc; gc.set_threshold{gc.get_threshold()}"))
    notebook.cells.append(nbformat.v4.new_code_cell(f"import json; print(json.dumps({expression}))"))
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": ROOT / "notebooks"}})
    client.create_kernel_manager().kernel_spec.argv[0] = sys.executable
    return json.loads(client.execute().cells[-1].outputs[0]["text"])


def test_first_grid():
    assert run("1_first_grid", "float(tonnes.sum())") == pytest.approx(4214.4)


def test_satellite(shared):
    raw, _, smoothed, _ = run("2_satellite", "scores['pearson_r'].tolist()")
    assert 0.5 < raw < smoothed  # the regional pattern is there, and transport blurs it


def test_chao_2014(shared):
    wanted = "[table_3.loc[2010, 'official motorcycles'].tolist(), oil_r, by_standard['2010'].tolist(), "
    wanted += "omi.loc['highways', 'roads'].tolist(), table_9.loc['S2'].tolist(), "
    wanted += "in_2019[['CO', 'HC', 'NOx', 'PM25']].tolist()]"
    ratios, oil_r, standards, omi, capped, in_2019 = run("3_paper", wanted)
    assert ratios == pytest.approx([1] * 8, abs=0.10)
    # The rest against an independent calculation with the same assumptions.
    assert oil_r == pytest.approx(0.84, abs=0.02)
    assert standards == pytest.approx([10.5, 16.8, 20.7, 51.9], abs=1)
    assert omi == pytest.approx([0.60, 0.83, 0.88], abs=0.04)
    assert capped == pytest.approx([1.32, 1.01, 1.31], abs=0.05)
    assert in_2019 == pytest.approx([7543, 850, 5234, 116], rel=0.03)


def test_world_co2(shared):
    wanted = "[by_year['gt'][[1970, 2020]].tolist(), len(by_year), ledger.loc['CO2'].to_dict()]"
    world_gt, years, ledger = run("4_world_co2", wanted)
    assert world_gt == pytest.approx([1.7, 5.4], rel=0.3)  # the authors' own misfits reach 30%
    assert (years, ledger["gridded_t"]) == (51, pytest.approx(ledger["input_t"], rel=1e-9))


def test_yan_2014(shared):
    worst = run("5_projection", "misfits['open data'].abs().max(axis=1).groupby('year').max().tolist()")
    assert all(percent < limit for percent, limit in zip(worst, (15, 20, 30), strict=True))


def test_counted_traffic(shared):
    """Percent misplaced in Britain, Mexico, Taiwan and the Twin Cities, as an independent calculation found it."""
    wanted = "[scores.T.to_dict('list'), gains.to_dict('index'), coverage.min(axis=None), cv]"
    scores, gains, least_held, cv = run("6_counted_traffic", wanted)
    expected = {  # from province totals at 0.25°, and then from county totals at 0.05°
        "area": [37.9, 54.0, 51.0, 43.0, 40.8, 59.8, 58.9, 40.0],
        "population": [16.7, 31.4, 20.8, 6.8, 35.7, 46.1, 34.0, 24.2],
        "standard length": [17.0, 29.3, 29.2, 8.0, 13.1, 20.5, 31.8, 11.2],
        "with towns": [8.3, 18.3, 15.1, 5.1, 11.7, 18.6, 19.3, 10.3],
        "with census points": [8.0, 17.7, 13.0, 6.3, 11.3, 18.5, 18.2, 10.6],
    }
    for method, percents in expected.items():
        assert scores[method] == pytest.approx(percents, abs=2 if method == "population" else 1), method
    assert max(scores["true counts"]) < 0.5
    kept = {idea for idea, gain in gains.items() if gain["mean"] >= 1 and gain["min"] >= -1}
    assert kept == {"lanes", "trucks' weights"}
    assert least_held > 80
    shipped = pd.read_csv(ROOT / "emissions/data/spreads.csv").query("input == 'placement'")["cv"].tolist()
    assert shipped == pytest.approx([cv["standard length"], cv["with towns"]], abs=0.01)
