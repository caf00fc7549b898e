"""Every cell of a table is accounted for: it is applied, or the table is refused with the key that settles it.

All values are made up. A short ton is 0.90718474 t, and a pound 0.45359237 kg.
"""

import csv
import io
import random
import re
import warnings

import openpyxl
import pandas as pd
import pytest
from support import write

from emissions import DataWarning, InputError, Regions, Table, read_totals
from emissions.tables import schemas
from emissions.tables.read import read_table

SHORT_TON = 0.90718474


@pytest.fixture
def read(tmp_path):
    def rows(text, schema=schemas.TOTALS, year=2020, regions=None, **keys):
        table = Table(path=write(tmp_path / "t.csv", text.replace("|", "\n")), **keys)
        if schema is schemas.TOTALS:
            return read_totals(table, [year], regions).rename(columns={"tonnes": "value"})
        return read_table(table, schema, years=[year], regions=regions)

    return rows


def sums(rows, key="pollutant"):
    return rows.groupby(key)["value"].sum().to_dict()


CLEAN = "region,pollutant,value|A,NOx,2|B,NOx,5"


@pytest.mark.parametrize("text", [f'{CLEAN}|"Values x 1,000",,', f"NOx emissions 2020 kt|{CLEAN}"])
def test_a_multiplier_is_not_taken_for_a_region_or_hidden_by_a_year(read, text):
    with pytest.raises(InputError, match="`unit`"):
        read(text, missing="skip")
    assert sums(read(text, unit="kt")) == {"NOx": 7000}


def beside(heading, first, second=None):
    return f"region,pollutant,value,{heading}|A,NOx,2,{first}|B,NOx,5,{second or first}"


@pytest.mark.parametrize(
    ("text", "tonnes"),
    [
        (f"Road emissions ('000 tonnes),,|{CLEAN}", 7000),
        (f"Emissions in thousands of tonnes|{CLEAN}", 7000),
        (f"Emissionen in 1.000 t|{CLEAN}", 7000),
        (f"Unit:,kton (Gg) CO2 per year|{CLEAN}", 7000),
        (f"배출량 (천톤/yr)|{CLEAN}", 7000),
        (f"Emissions (million pounds)|{CLEAN}", 7 * 453.59237),
        (f"Emissions (short tons)|{CLEAN}", 7 * SHORT_TON),
        (f"排放量(万吨)|Emissions (10000 tons)|{CLEAN}", 70000),
        ("region,pollutant,value|A,NOx,2|B,NOx,5||(kt)", 7000),
        ("region,pollutant,value|in kt|A,NOx,2|in kg|B,NOx,5", 2000.005),
        ("region,pollutant,value|Name,Gas,Gg|A,NOx,2|B,NOx,5", 7000),
        (beside("emissions uom", "kg", "LB"), 0.002 + 5 * 0.45359237e-3),
        (beside("x", "Gg"), 7000),
        (beside("indicator", "Exhaust (kt)"), 7000),
        (beside("UNIT_MULT", "3", "0"), 2005),
        (beside("SCALAR_FACTOR,SCALAR_ID", "thousands,3"), 7000),
        (beside("multiplier", "1000"), 7000),
        (beside("x", "Millions", "Units"), 2_000_005),
        (beside("unit", "THS_T"), 7000),
        ("region,source,pollutant,value|A,cars (kt),NOx,2|A,buses (t),NOx,5", 2005),
        ("region,pollutant,value (kt),fuel used,x|A,NOx,2,3,kg|B,NOx,5,4,kg", 7000),  # the kg are the fuel's
        ("region,pollutant,tonnes,unit|A,NOx,2,kg|B,NOx,5,kg", 0.007),  # the heading only names the column
        ("Emissions (kt)|region,pollutant,tonnes|A,NOx,2|B,NOx,5", 7000),
        ("Emissions (kt)|region,pollutant,value,unit|A,NOx,2,-|B,NOx,5,kg", 2000.005),
        # None of these changes the values.
        (f"Trucks over 12 tons and cars|{CLEAN}|Source: Yearbook 2011 (thousands of pages)", 7),
        (f"Updated 8 March 2023|Annual emissions of 2020, from monthly fuel sales|{CLEAN}", 7),
        (beside("country code", "KG"), 7),
        (beside("town", "Thousand Oaks", "Ton Pentre"), 7),
        (beside("population", "2000", "31000"), 7),
        (beside("fuel used (kt)", "3", "4"), 7),
        (beside("Jahr", "2020"), 7),
    ],
)
def test_what_bears_on_the_unit_is_applied(read, text, tonnes):
    assert sums(read(text)) == {"NOx": pytest.approx(tonnes)}


def test_the_vehicles_in_a_label_do_not_contradict_a_unit(read):
    rows = read("region,vehicle,value,unit|A,trucks (vehicles),2,thousands", schemas.STOCK)
    assert rows["value"].tolist() == [2000]


def test_names_that_differ_only_in_form_are_one_name(read):
    assert sums(read("region,source,pollutant,value|A,Tuk tuk,NOx,2|B,TUK-TUK,NOx,5"), "source") == {"Tuk tuk": 7}


@pytest.mark.parametrize("hebei", [7, 9])  # whether or not its cities add up to it
def test_the_total_of_a_province_with_no_parts_is_that_province(read, hebei):
    text = f"省,市,NOx|天津市,合计,4|河北省,合计,{hebei}|河北省,唐山市,2|河北省,保定市,5"
    assert sums(read(text), "region") == {"天津市": 4, "唐山市": 2, "保定市": 5}


@pytest.mark.parametrize(
    ("text", "message", "keys", "tonnes"),
    [
        (f"Emissions are in 1000 tons|{CLEAN}", "ambiguous", {"unit": "1000 short tons"}, 7000 * SHORT_TON),
        (f"Emissions are in 1000 tons|{CLEAN}", "ambiguous", {"unit": "kt"}, 7000),
        (beside("uom", "TON", "LB"), "ambiguous", {"unit": "short tons"}, 2 * SHORT_TON + 5 * 0.45359237e-3),
        (f"Road emissions (tpd)|{CLEAN}", "t/day", {"unit": "short tons/day"}, 7 * 366 * SHORT_TON),
        (f"Emissions in July|{CLEAN}", "t/month", {"unit": "t/month"}, 84),
        (f"Emissions (thousands)|{CLEAN}", "`unit`", {"unit": "1000 kg"}, 7),
        (f"Emissions, MMT|{CLEAN}", "`unit`", {"unit": "Mt"}, 7e6),
        (f"Emissions as N|{CLEAN}", "`unit`", {"unit": "t"}, 7),
        ("Emissions (kt)|region,NOx (t)|A,7", "several units", {"unit": "t"}, 7),
        ("Thousands|region,NOx (kg)|A,7", "several units", {"unit": "1000 kg"}, 7),
        ("Unit: tonnes (thousands)|region,NOx|A,7", "`unit`", {"unit": "t"}, 7),
        (beside("k", "1000"), "multiplier", {"columns": {"multiplier": "k"}}, 7000),
        (beside("k", "1000"), "ignore_columns", {"ignore_columns": ["k"]}, 7),
        (beside("month", "7"), "less than a year", {"unit": "t/month"}, 84),
        (beside("when", "2015"), "columns = . year", {"ignore_columns": "when"}, 7),
        (f"Road emissions in 2015|{CLEAN}", "only for 2015", {"fill": {"year": 2020}}, 7),
        (f"YEAR:,1995|{CLEAN}", "only for 1995", {"fill": {"year": 2020}}, 7),
        (f"Emissions 2010-2015|{CLEAN}", "fill = . year", {"fill": {"year": 2020}}, 7),
        (f"{CLEAN}|Note: the data are for 2015.", "fill = . year", {"fill": {"year": 2020}}, 7),
        ("region,source,NOx|A,a,7|A,b,NO|A,c,[c]|A,d,NE", "marked NO.*skip", {"missing": "skip"}, 7),
        ("region,source,NOx|A,a,2|,b,5", "fill_down", {"fill_down": 1}, 7),
        ("region,owner,NOx|A,private,2|A,public,5", "column owner", {"add_up": True}, 7),
        ("地区,NOx,地区,NOx|北京,2,河北,5|天津,1,,", "ignore_columns", {"ignore_columns": [3, 4]}, 3),
        ("NOx,Alder,Birch|cars,2,5", "across", {"across": "region", "fill": {"pollutant": "NOx"}}, 7),
    ],
)
def test_what_is_in_doubt_is_refused_until_a_key_settles_it(read, text, message, keys, tonnes):
    with pytest.raises(InputError, match=message):
        read(text)
    assert sums(read(text, **keys)) == {"NOx": pytest.approx(tonnes)}


def test_a_key_cannot_turn_a_day_into_a_year(read):
    with pytest.raises(InputError, match="Add the period to the key"):
        read(f"Emissions (t/day)|{CLEAN}", unit="t")


def test_only_a_whole_year_adds_up(read):
    lines = ["region,pollutant,month,value", *(f"A,NOx,{month},{month}" for month in range(1, 13))]
    assert sums(read("|".join(lines), add_up=True)) == {"NOx": 78}
    for part in (lines[:-1], lines[:5]):
        with pytest.raises(InputError, match="only part of a year"):
            read("|".join(part), add_up=True)
    with pytest.raises(InputError, match="would add 'Total' to its parts"):
        read("region,owner,NOx|A,private,2|A,public,5|A,Total,7", add_up=True)


def test_a_unit_row_that_where_drops(read):
    text = "COUNTRY:,XA|YEAR:,1995,(as YYYY)||XA: 1995,Sectors,,NOx (as NO2),NMVOC|GNFR,Code,Long name,kt,kt"
    text += "|Power,1A1a,Power,9,1|Road,1A3bi,Cars,20,4|Road,1A3biii,Lorries,10,2"
    keys = {"columns": {"source": "Sectors", "value": ["NOx (as NO2)", "NMVOC"]}, "where": {"XA: 1995": "Road"}}
    assert sums(read(text, year=1995, **keys)) == {"NOx": 30_000, "VOCs": 6000}
    with pytest.raises(InputError, match="only for 1995"):
        read(text, year=2021, **keys)


def test_a_unit_over_the_first_year_only(read):
    with pytest.raises(InputError, match="kt CO2 eq"):
        read("region,2019,2020|,kt CO2 eq,|A,1,2", fill={"pollutant": "GHG"})


def test_the_names_and_notes_of_sheets(tmp_path):
    def totals(sheets, year=2020, **keys):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "t.xlsx")
        return read_totals(Table(path=tmp_path / "t.xlsx", **keys), [year])["tonnes"].sum()

    table = [["region", "NOx"], ["A", 7]]
    assert totals({"NOx (kt)": table}) == 7000
    assert totals({"2019": table, "2020": [["region", "NOx"], ["A", 8]]}) == 8
    with pytest.raises(InputError, match="only for 2019"):
        totals({"2019": table})
    with pytest.raises(InputError, match=r"Read me.*`unit`"):
        totals({"Read me": [["All values are given as thousand tonnes."]], "Data": table})


def test_keys_packed_in_one_column_and_flags(read):
    text = "unit,airpol,src,geo\\time\t2020 \t2019 "
    text += "|T,NOX,ROAD,XA\t100 \t110 |T,NOX,ROAD,XB\t50 p\t: |KG,NH3,ROAD,XA\t3 \t4"
    with pytest.warns(DataWarning, match=r"status flags \(p\)"):
        assert sums(read(text, columns={"region": "geo", "pollutant": "airpol"})) == {"NOx": 150, "NH3": 0.003}


def test_regions_across_the_columns(read):
    assert sums(read("污染物,北京,河北,全国|NOx,2,5,7"), "region") == {"北京": 2, "河北": 5}
    zones = Regions(pd.DataFrame({"id": ["Alder", "Birch"]}))
    assert sums(read("pollutant,Alder,Birch|NOx,2,5", regions=zones), "region") == {"Alder": 2, "Birch": 5}
    rows = read(",NOx,,CO,|region,cars,vans,cars,vans|A,1,2,3,4", header=[1, 2], across=["pollutant", "source"])
    assert (sums(rows), sums(rows, "source")) == ({"NOx": 3, "CO": 7}, {"cars": 4, "vans": 6})


def test_years_down_a_blank_heading_are_not_regions(read):
    rows = read(",小型客车,重型货车|2008年,10,1|2009年,12,2|2010年,15,3", schemas.STOCK, 2010, unit="万辆")
    assert sums(rows, "vehicle") == {"passenger_small": 150_000, "truck_heavy": 30_000}


@pytest.mark.parametrize(
    "keys",
    [{"columns": {"value": 4}}, {"columns": {"value": "TOTAL"}}, {"header": [1, 2, 3, 4, 5], "columns": {"value": 4}}],
)
def test_a_header_of_five_rows(read, keys):
    text = ",AUTOMOBILES,,|STATE,PRIVATE AND,,|,COMMERCIAL,PUBLICLY,|,(INCLUDING,OWNED (1),TOTAL|,TAXICABS),,"
    rows = read(f"{text}|Alder,900,100,1000|Birch,1800,200,2000", schemas.STOCK, fill={"vehicle": "LDGV"}, **keys)
    assert sums(rows, "region") == {"Alder": 1000, "Birch": 2000}


def test_a_table_with_no_header(read):
    assert sums(read("A,NOx,2|B,NOx,5", header=0, columns={"region": 1, "pollutant": 2, "value": 3})) == {"NOx": 7}


@pytest.mark.parametrize(
    "header",
    [
        "地区,大型载客汽车,小型载客汽车,中型载货汽车|Region,Large,Small,Medium",
        "地区,载客汽车,,载货汽车||,大型,小型,中型",
        "地区,载客汽车,,载货汽车|,大型,小型,中型|Region,Large,Small,Medium",
    ],
)
def test_the_yearbooks_headers(read, header):
    expected = {"passenger_large": 1, "passenger_small": 2, "truck_medium": 4}
    assert sums(read(f"{header}|北京,1,2,4", schemas.STOCK), "vehicle") == expected


def test_bare_sizes_follow_their_class(read):
    rows = read("地区,载客汽车,大型,中型,载货汽车,重型,中型|北京,3,1,2,12,4,8", schemas.STOCK)
    assert sums(rows, "vehicle") == {"passenger_large": 1, "passenger_medium": 2, "truck_heavy": 4, "truck_medium": 8}


def test_a_pollutant_merged_over_years(read):
    assert sums(read("地区,NOx,,CO,|,2019,2020,2019,2020|北京,1,2,3,4")) == {"NOx": 2, "CO": 4}


@pytest.mark.parametrize(
    ("rows", "tonnes"),
    [
        ("France,60|China,40|World,100", 100),
        ("France,60|Germany,39.5|EU28,100|China,7", 106.5),
        ("华北,100|北京,60|河北,40|东北,9|辽宁,4|吉林,5", 109),
        ("130000,100|130100,60|130102,25|130104,35|130200,40", 100),
        ("河北省,100|石家庄市,60|唐山市,40|山西省,9|太原市,4|大同市,5", 109),
        ("DE,100|DE1,60|DE2,40|FR,9", 109),
        ("a,60|b,40|North total,100|c,4|d,5|South total,9|Total,109", 109),
        ("a,60|of which: b,40|c,5", 65),
    ],
)
def test_an_aggregate_is_not_added_to_its_parts(read, rows, tonnes):
    with pytest.warns(DataWarning, match="not counted again"):
        assert sums(read(f"region,NOx|{rows}")) == {"NOx": tonnes}


def test_a_group_with_none_of_its_members_counts(read):
    assert sums(read("region,NOx|EU28,100|China,40|India,7")) == {"NOx": 147}


@pytest.mark.parametrize(
    ("rows", "tonnes"),
    [
        ("North,101234|a,60111|b,41123|South,9735|c,4012|d,5723", 110_969),
        ("a,601119.3|c,40127.1|b,411231.4|d,57231.2|e,13.4|North,1012350.7|South,97371.7", 1_109_722.4),
        ("EU28,100|France,30|China,7", 37),
    ],
)
def test_an_aggregate_in_doubt_is_refused(read, rows, tonnes):
    with pytest.raises(InputError, match="without = ") as caught:
        read(f"region,NOx|{rows}")
    assert sums(read(f"region,NOx|{rows}", **caught.value.keys)) == {"NOx": pytest.approx(tonnes)}


def test_shares_of_one_amount_are_no_aggregate(read):
    rows = "|".join(f"A,{name},{123456.789 * share}" for name, share in (("a", 0.5), ("b", 0.3), ("c", 0.2)))
    assert sums(read(f"region,source,NOx|{rows}")) == {"NOx": pytest.approx(123456.789)}


@pytest.mark.parametrize("name", ["延边", "延边州", "延边朝鲜族自治州"])
def test_short_names_of_prefectures(read, name):
    zones = Regions(pd.DataFrame({"city": ["延边朝鲜族自治州", "伊犁哈萨克自治州", "恩施土家族苗族自治州"]}))
    found = sums(read(f"地区,NOx|{name},2|伊犁,5|恩施,1", regions=zones), "region")
    assert found == {"延边朝鲜族自治州": 2, "伊犁哈萨克自治州": 5, "恩施土家族苗族自治州": 1}


UNITS = {
    1: ["t", "tonnes", "Mg", "吨"],
    1e3: ["kt", "Gg", "'000 tonnes", "thousand tonnes", "1 000 t", "千吨", "10^3 t", "kilotonnes", "Tsd. t"],
    1e4: ["万吨", "10⁴ t"],
    1e-3: ["kg", "kilograms"],
    SHORT_TON: ["tons", "short tons", "TON", "tpy"],
    SHORT_TON * 1e3: ["1000 tons", "thousand short tons"],
    0.45359237e-3: ["lb", "pounds"],
    366: ["t/day", "tonnes per day", "吨/日"],
}
TITLES = ["Unit: {}", "Road emissions ({})", "Values are in {}", "Emissions, {}", "All figures ({}) are rounded", "{}"]
IDLE = ["Table 4", "Road traffic", "Source: a made-up office, 2023", "", "Emissions by region"]


def dressed(rng):
    """A table with a unit in a random place, perhaps a multiplier and aggregates, and its true total in tonnes."""
    size = rng.choice(list(UNITS))
    unit, place = rng.choice(UNITS[size]), rng.choice(["title", "heading", "row", "column", "note", "cells"])
    amounts = {f"{group}{letter}": rng.randrange(10**5, 10**7) for group in "ns" for letter in "abc"}
    rows = [[name, amount] for name, amount in amounts.items()]
    north, south = (sum(amount for name, amount in amounts.items() if name[0] == group) for group in "ns")
    names = rng.choice([("North", "South"), ("North total", "South total"), ("华北", "华南"), ("Asia", "Europe")])
    rows = rng.choice(
        [
            rows,
            [*rows, [rng.choice(["World", "Total", "合计", "Everywhere"]), north + south]],
            [[names[0], north], *rows[:3], [names[1], south], *rows[3:]],
            [*rows[:3], [names[0], north], *rows[3:], [names[1], south], ["Total", north + south]],
            [*rows, [names[0], north], [names[1], south]],
        ]
    )
    header, lines, notes = ["region", f"NOx ({unit})" if place == "heading" else "NOx"], rng.sample(IDLE, 2), []
    if place in ("title", "note"):
        (lines if place == "title" else notes).append(rng.choice(TITLES).format(unit))
    if place in ("column", "cells"):
        header.append(rng.choice(["unit", "uom", "measure", "x"]))
        rows = [[*row, unit if place == "column" else f"Exhaust ({unit})"] for row in rows]
    multiplier = rng.choice([1, 1, 1000])
    if multiplier > 1:
        heading, cell = rng.choice([("UNIT_MULT", 3), ("scale", 1000), ("y", "thousands"), ("y", "x1000"), ("y", 1000)])
        header, rows = [*header, heading], [[*row, cell] for row in rows]
    unit_row = [[rng.choice(["", "Name", "Unit"]), unit]] if place == "row" else []
    text = io.StringIO()
    csv.writer(text).writerows([*([line] for line in lines), header, *unit_row, *rows, [], *([n] for n in notes)])
    return text.getvalue(), sum(amounts.values()) * size * multiplier


def test_a_dressed_table_gives_its_total_or_is_refused(tmp_path):
    rng, were_read = random.Random(12), 0
    for _ in range(150):
        text, tonnes = dressed(rng)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DataWarning)
                found = read_table(write(tmp_path / "t.csv", text), schemas.TOTALS, years=[2020])
        except InputError as error:
            assert re.search(r"`\w+`|\w+ = ", str(error)), text
        else:
            assert sums(found) == {"NOx": pytest.approx(tonnes)}, text
            were_read += 1
    assert were_read > 40
