"""Against shares printed in the published profiles."""

import pandas as pd
import pytest
from support import output

from emissions import DataWarning, InputError
from emissions.errors import collect_notices
from gridder.fields.mechanism import read_mechanism
from gridder.fields.species import speciate

MECHANISMS = ["cb6", "cb05", "saprc07", "radm2", "cbmz", "mozart", "geoschem"]


def split(mechanism, source="LDGV", fuel="", gases="moles", **tonnes):
    index = pd.MultiIndex.from_tuples([("A", source, fuel)], names=["zone", "source", "fuel"])
    found = speciate(pd.DataFrame(tonnes, index, dtype=float), read_mechanism(mechanism), gases)
    return [table.iloc[0] for table in found]


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("source", ["LDGV", "HDDT", "road"])
def test_nitrogen_and_particle_mass_close(mechanism, source):
    species, _, _ = split(mechanism, source, NOx=46, PM10=11, PM25=10, BC=4, OC=3)
    assert species.filter(["NO", "NO2", "HONO", "HNO2"]).sum() == pytest.approx(1e6)
    assert species[list(read_mechanism(mechanism).particles)].sum() == pytest.approx(11e6)


def test_nox_is_split_by_moles():
    assert split("cb6", NOx=46)[0][["NO", "NO2", "HONO"]].tolist() == pytest.approx([900e3, 92e3, 8e3])
    assert split("cbmz", gases="grams", NOx=46)[0]["NO"] == pytest.approx(30e6)


@pytest.mark.parametrize(
    ("mechanism", "source", "species", "mol_per_kg"),
    [
        ("cb6", "LDGV", "PAR", 407.07 / 14),
        ("cb6", "HDDT", "FORM", 88.86 / 30),
        ("cb6", "HDDT", "FORM_PRIMARY", 88.86 / 30),
        ("saprc07", "HDDT", "ALK2", 22.26 / 36.73),
        ("saprc07", "HDDT", "PRPE", 58.69 / 42.08),  # propene is 0.058687 of SPECIATE 8774
        ("saprc07", "HDDT", "OLE1", (91.38 - 58.69) / 72.34),
        ("saprc07", "LDGV", "ARO2MN", 35.13 / 118.72),
        ("saprc07", "LDGV", "NAPHTHALENE", 0.44 / 128.2),
        ("cb6", "HDDT", "SOAALK", 36.10 / 112),
        ("cb05", "HDDT", "PAR", 380.35 / 14.65),
        ("cb05", "HDDT", "XYL", 21.92 / 106.19),
        ("geoschem", "MC", "C2H6", 26.73 / 30.08),
        ("radm2", "LDGV", "ALD", 0.188 + 0.047),
        ("radm2", "HDDT", "HC8", 2.030),
        ("mozart", "LDGV", "XYLENE", 2.129),
    ],
)
def test_vocs_follow_the_fuel_of_the_class(mechanism, source, species, mol_per_kg):
    assert split(mechanism, source, VOCs=0.001)[0][species] == pytest.approx(mol_per_kg, rel=1e-6)


def test_dropped_voc_mass_is_accounted():
    assert split("cb6", VOCs=1)[2]["VOCs"] == pytest.approx(1 - 0.01103 - 0.00009, abs=3e-5)  # IVOC and GLY


def test_no_fuel_takes_a_reported_mix():
    with pytest.warns(DataWarning, match="80% gasoline"):
        assert split("radm2", "road", VOCs=0.001)[0]["OL2"] == pytest.approx(0.8 * 2.611 + 0.2 * 2.584)
    assert split("radm2", "road", "LPG", VOCs=0.001)[0]["HC3"] == pytest.approx(9.761)


def test_own_carbon_is_kept_and_the_rest_shared_out():
    species = split("cb6", "HDDT", PM25=10, BC=4, OC=3)[0] / 1e6
    assert (species["PEC"], species["POC"]) == (4, 3)
    assert species["PNCOM"] == pytest.approx(0.2 * 3, rel=1e-3)
    assert species["PSO4"] == pytest.approx((3 - 0.6) * 0.01028 / (1 - 0.78973 - 0.14516 - 0.02903), rel=1e-3)
    assert split("cb6", "HDDT", PM25=1)[0]["PEC"] == pytest.approx(789_730, rel=1e-4)
    assert split("cb6", "HDDT", PM25=1, OC=0.9)[0][["PEC", "POC"]].sum() == pytest.approx(1e6)


def test_organic_matter_has_first_claim_on_a_small_rest():
    with pytest.warns(DataWarning, match="is 0.10 of OC, not the profile's 0.20"):
        species = split("cb6", "HDDT", PM25=10, BC=4.5, OC=5)[0] / 1e6
    assert (species["PNCOM"], species["PSO4"]) == (pytest.approx(0.5), 0)


def split_rows(mechanism, sources, **tonnes):
    index = pd.MultiIndex.from_tuples([("A", source, "") for source in sources], names=["zone", "source", "fuel"])
    return speciate(pd.DataFrame(tonnes, index, dtype=float), read_mechanism(mechanism), "moles")[0] / 1e6


def test_each_fuels_organic_matter_is_held_against_its_own_carbon():
    with collect_notices() as notices:  # both have room for the profiles' 0.2 of OC
        species = split_rows("cb6", ["HDDT", "LDGV"], PM25=[10, 10], BC=[4, 1], OC=[3, 5])
    assert (species["PNCOM"].tolist(), notices) == (pytest.approx([0.6, 1.0], rel=1e-3), [])


def test_hc_stands_only_for_the_vocs_that_a_source_lacks():
    mechanism = pd.DataFrame({"pollutant": ["VOCs"], "species": "LUMP", "mol_per_kg": 1000})
    species = split_rows(mechanism, ["LDGV", "MC"], HC=[2, 5], VOCs=[3, None])
    assert species["LUMP"].tolist() == pytest.approx([3, 5])


def test_a_fuel_with_only_zeros_and_tracers_takes_the_rows_for_any_fuel():
    rows = [("", "CO", 1, ""), ("gasoline", "CO", 0, ""), ("gasoline", "MARK", 1, "yes")]
    mechanism = pd.DataFrame(rows, columns=["fuel", "species", "share", "tracer"]).assign(pollutant="CO", g_per_mol=28)
    assert split_rows(mechanism, ["LDGV"], CO=[28])["CO"].tolist() == pytest.approx([1])


def test_wrf_gets_whole_organic_matter_ammonium_and_the_soa_precursor():
    species = split("mozart", "LDGV", PM25=1, CO=28.01)[0] / 1e6
    assert species["ORGI"] + species["ORGJ"] == pytest.approx(0.557 + 0.1114, rel=1e-4)
    assert species["NH4I"] + species["NH4J"] == pytest.approx(0.02779, rel=1e-4)
    assert species["CO_A"] == species["CO"] == pytest.approx(1)


# What CMAQ 5.5's CMAQ_Control_DESID_saprc07tic_ae7i_aq.nml reads, without dust and sea spray.
STOCK_SAPRC07 = """NO2 NO HONO CO SO2 NH3 HCHO MEOH AACD CCOOH PACD RNO3 ACET ACETONE CRES CCHO RCHO MEK FACD HCOOH PRD2
MGLY IPRD GLY BACL BALD MACR MVK ACRO ACROLEIN ETHE ETHENE PRPE PROPENE BDE13 ISOP ISOPRENE APIN ACYE BENZ TOLU MXYL
OXYL PXYL B124 ETOH ALK1 ALK2 ALK3 ALK4 ALK5 SOAALK OLE1 OLE2 ARO1 ARO2MN NAPHTHALENE TERP SESQ CL2 HCL SULF PSO4 PNH4
PNO3 PCL PNA PEC PMOTHR PFE PAL PSI PTI PCA PMG PK PMN PH2O PMC POC PNCOM"""


def test_saprc07_has_just_the_names_that_cmaq_maps():
    assert set(read_mechanism("saprc07").species) == {*STOCK_SAPRC07.split(), "CH4"}


def test_gaps_in_particles_are_filled_row_by_row():
    index = pd.MultiIndex.from_product([["A", "B", "C", "D"], ["HDDT"], [""]], names=["zone", "source", "fuel"])
    tonnes = pd.DataFrame({"PM10": [12, 10, 10, 10], "PM25": [10, 10, 10, None], "BC": [5, None, 0, 5]}, index)
    with pytest.warns(DataWarning) as said:
        species = speciate(tonnes, read_mechanism("cb6"), "moles")[0] / 1e6
    assert species["PEC"].tolist() == pytest.approx([5, 7.8973, 0, 5], rel=1e-4)
    assert species["PMC"].tolist() == [2, 0, 0, 0]
    for text in ("no BC for HDDT (zone B)", "no PM25 for HDDT (zone D)"):
        assert any(text in str(one.message) for one in said)


@pytest.mark.parametrize("fine", [{}, {"PM25": 90}])
def test_carbon_is_taken_out_of_pm10_without_a_species_for_pm25(fine):
    table = pd.DataFrame({"pollutant": ["PM10", "BC"], "species": ["PM_10", "BC"], "share": [1, 1]})
    species, given, carried = split(table, PM10=100, BC=30, **fine)
    assert species.to_dict() == {"PM_10": 70e6, "BC": 30e6}
    assert given.sum() == carried.sum() == 100


@pytest.mark.parametrize("tonnes", [{"PM25": 1, "BC": 0.8, "OC": 0.3}, {"PM25": 2, "PM10": 1}])
def test_a_part_beyond_its_whole_is_refused(tonnes):
    with pytest.raises(InputError, match="cannot exceed"):
        split("cb6", **tonnes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("NOx", "NO", 0.9, 30), "Nitrogen must close"),
        (("VOCs", "A", 1.2, 30), "more than 1"),
        (("VOCs", "A", 1, None), "g_per_mol"),
        (("CO", "a b", 1, 28), "not a name"),
    ],
)
def test_faulty_tables(row, message):
    with pytest.raises(InputError, match=message):
        read_mechanism(pd.DataFrame([row], columns=["pollutant", "species", "share", "g_per_mol"]))


@pytest.mark.parametrize("whole", ["PM25", "PM10"])
@pytest.mark.parametrize("own", [[], ["BC"]])
def test_carbon_with_no_rows_is_carried_by_its_whole(whole, own):
    table = pd.DataFrame({"pollutant": [whole, *own], "species": ["DUST", *own], "share": 1})
    with pytest.warns(DataWarning, match=f"no rows for OC, so the species of {whole} carry it"):
        species, given, carried = split(table, **{whole: 100}, BC=30, OC=20)
    assert species.to_dict() == ({"DUST": 70e6, "BC": 30e6} if own else {"DUST": 100e6})
    assert (given.sum(), given.to_dict()) == (100, carried.to_dict())


def test_carbon_that_no_species_carries_is_still_left_out():
    table = pd.DataFrame({"pollutant": ["PM25"], "species": ["DUST"], "share": [1]})
    for tonnes, left_out in (({"BC": 30}, 30), ({"PM25": 10, "BC": 30}, 20)):
        _, given, carried = split(table, **tonnes)
        assert given["BC"] - carried["BC"] == left_out


def test_the_ledger_drops_no_carbon_that_is_written_as_pm25(place):
    place.table("totals", "region,PM2.5,BC,OC\nA,8760,4380,876\n")
    place.table("mine", "pollutant,species,share\nPM2.5,DUST,1\n")
    keys = 'mechanism = "mine.csv"\nstart = 2010-07-01T00:00:00Z'
    result = place.run('[time]\nprofile = "flat"\n[grid]\nresolution = 0.5\n' + output("cmaq", "c", keys))
    (account,) = result.ledger.outputs.values()
    assert [one["dropped_t"] for one in account["pollutants"].values()] == [0, 0, 0]
    assert sum(one["written_t"] for one in account["pollutants"].values()) == pytest.approx(24)
    assert not any("leave out" in text for text in result.notices)
