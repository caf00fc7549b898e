"""The ministry's and the European method, against hand calculations with their tables. The fleets are made up."""

import pandas as pd
import pytest
from support import write

from emissions import (
    DataWarning,
    InputError,
    Regions,
    Scenario,
    count_vehicles,
    fleet_totals,
    read_fleet,
    scenario_totals,
)
from emissions.files import collect_inputs
from emissions.fleet.basis import basis_of
from emissions.fleet.inventory import correction_effects, rows_to_draw
from emissions.names import DATA
from emissions.uncertainty import Errors, summarise

TRUCKS = ("重型载货汽车", "柴油", "国四", 10_000)
CARS = ("小型载客汽车", "汽油", "国四", 1_000_000)
COLD_THEN_HOT = pd.DataFrame({"month": range(1, 13), "value": [0] + [15] * 5 + [28] + [15] * 5})


def fleet(*rows, year=2014, method="mee2014", **keys):
    """In 2014 the sulfur and the deterioration are those of the base factors."""
    stock = pd.DataFrame(rows, columns=["vehicle", "fuel", "standard", "value"]).assign(region="河北", year=year)
    return read_fleet(stock, [year], method=method, **keys)


def tonnes(pollutant, *rows, **keys):
    return fleet_totals(fleet(*rows, **keys)).query("pollutant == @pollutant")["tonnes"].sum()


def in_case(one, pollutant, **keys):
    return scenario_totals(one, Scenario(name="x", **keys)).query("pollutant == @pollutant")["tonnes"].sum()


def test_a_fleet_does_not_depend_on_those_before_it():
    def read():
        with collect_inputs() as inputs:
            return fleet(TRUCKS, driving={"urban": 0.37, "rural": 0.63}), set(inputs)

    first, first_inputs = read()
    first.factors["value"] = 0.0
    second, second_inputs = read()
    assert second_inputs == first_inputs >= {DATA.resolve() / "mee2014" / "factors.csv"}
    assert fleet_totals(second).query("pollutant == 'NOx'")["tonnes"].sum() == pytest.approx(4165.5)


@pytest.mark.parametrize(
    ("pollutant", "row", "keys", "expected"),
    [
        ("NOx", TRUCKS, {}, 4165.5),
        ("NOx", TRUCKS, {"year": 2021}, 3499.02),
        ("NOx", TRUCKS, {"conditions": {"sulfur": 10, "speed": 40, "load": 0.75, "temperature": 5}}, 2692.706),
        ("NOx", TRUCKS, {"conditions": {"sulfur": {"diesel": 200}, "temperature": 10}}, 4165.5 * 0.92),
        ("CO", CARS, {}, 12_240),
        ("CO", CARS, {"year": 2018}, 13_880.16),
        ("CO", CARS, {"year": 2021, "conditions": {"altitude": 1501}}, 21_930.65),
        ("CO", CARS, {"year": 2021, "conditions": {"sulphur": 50, "deterioration": 2014, "altitude": 1500}}, 12_240),
        ("NOx", CARS, {"conditions": {"temperature": 28, "humidity": 70}}, 576 * 1.1397),
        ("NOx", CARS, {"conditions": {"humidity": 70}}, 576 * 0.92),
        ("NOx", ("truck_heavy", "diesel", "国六b", 10_000), {}, 750 * 4.721 * 1.420 / 3.894),
        ("CO", ("motorcycles", "", "VI", 1e6), {}, 6000 * 1.11),
        ("CO", ("出租车", "其他", "III", 1000), {}, 120 * 0.84),
        ("BC", TRUCKS, {"year": 2021}, 750 * 0.138 * 0.56 * 0.75),
        ("OC", TRUCKS, {}, 750 * 0.138 * 0.1875 / 1.2),
        ("NH3", CARS, {"driving": {"urban": 0.5, "rural": 0.5}}, 9000 * (0.001887 + 0.0295)),
    ],
)
def test_exhaust_by_hand(pollutant, row, keys, expected):
    assert tonnes(pollutant, row, **keys) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("stage", "grams"), [("V", 9332.5), ("VI", 302.5)])
def test_evaporation_by_hand(stage, grams):
    others = [("car", "diesel", stage, 1e6), ("car", "纯电动", "", 1e6)]
    assert tonnes("HC", ("car", "gasoline", stage, 1e6), *others, processes=["evaporation"]) == pytest.approx(grams)


@pytest.mark.parametrize(
    ("row", "speed", "g_per_km"),
    [
        (("car", "gasoline", "IV", 1e6 / 18_000), 60, 0.012728),
        (("truck_heavy", "diesel", "IV", 1e6 / 75_000), 80, 0.046945),
        (("car", "electric", "", 1e6 / 18_000), 60, 0.005373 * 1.084 + 0.003305 * 0.211 + 0.00405 * 1.127),
    ],
)
def test_wear_by_hand(row, speed, g_per_km):
    assert tonnes("PM25", row, processes=["wear"], conditions={"speed": speed}) == pytest.approx(g_per_km, abs=1e-6)


def test_months_take_their_own_weather():
    one = fleet(CARS, year=2012, conditions={"temperature": COLD_THEN_HOT, "sulfur": 50}, processes=["exhaust", "wear"])
    totals = fleet_totals(one)
    by_month = totals.query("pollutant == 'CO'").set_index("month")["tonnes"] * 366 / 12_240
    assert by_month[[1, 2, 7]].tolist() == pytest.approx([31 * 1.36, 29, 31 * 1.23])
    assert set(totals.query("process != 'exhaust'")["month"]) == {0}
    effects = correction_effects(count_vehicles(one), one).query("pollutant == 'CO'").set_index("condition")["tonnes"]
    assert effects["temperature"] / effects[""] == pytest.approx(1 + 31 * (0.36 + 0.23) / 366)


def test_a_weather_table_as_typed(tmp_path):
    lines = "".join(f"河北省,{month}月,{-5 if month == 1 else 28},70\n" for month in range(1, 13))
    path = write(tmp_path / "w.csv", f"地区,月份,平均气温(℃),相对湿度(%)\n{lines}", "gbk")
    found = tonnes("NOx", CARS, conditions={"temperature": path, "humidity": path})
    assert found == pytest.approx(576 * (31 * 1.15 * 0.92 + 334 * 1.1397) / 365)


def test_a_weather_table_with_a_column_for_each_month(tmp_path):
    text = "地区," + ",".join(f"{month}月" for month in range(1, 13)) + ",年平均\n河北,-5" + ",15" * 11 + ",13.3\n"
    found = tonnes("NOx", CARS, conditions={"temperature": write(tmp_path / "w.csv", text)})
    assert found == pytest.approx(576 * (31 * 1.15 + 334) / 365)


def test_altitude_applies_by_zone():
    regions = Regions(pd.DataFrame({"county": ["low", "high"], "province": "河北"}))
    keys = {"regions": regions, "conditions": {"altitude": pd.DataFrame({"region": ["high"], "value": [2000]})}}
    proxy = pd.DataFrame({"region": ["low", "high"], "value": [3, 1]})
    totals = fleet_totals(fleet(CARS, downscale=[("county", proxy)], **keys)).query("pollutant == 'CO'")
    assert totals.set_index("region")["tonnes"].to_dict() == pytest.approx({"low": 9180, "high": 3060 * 1.58})
    with pytest.raises(InputError, match="known only as a whole"):
        fleet_totals(fleet(CARS, **keys))


def test_own_corrections(tmp_path):
    rows = "temperature,-10,,2\ntemperature,10,,1\nethanol,from 10,gasoline,0.8\ninspection,,,0.5\n"
    path = write(tmp_path / "c.csv", f"condition,level,fuel,CO\n{rows}")
    keys = {"corrections": ["builtin", path], "conditions": {"temperature": -5, "ethanol": 10}}
    assert tonnes("CO", CARS, **keys) == pytest.approx(12_240 * 1.75 * 0.8 * 0.5)
    assert tonnes("NOx", CARS, **keys) == pytest.approx(576 * 1.15)


def test_own_factors_and_mileage_replace_only_their_rows():
    factors = pd.DataFrame({"vehicle": ["car"], "fuel": "gasoline", "PM2.5": 0.1})
    mileage = pd.DataFrame({"vehicle": ["car"], "fuel": "diesel", "value": 1000})
    keys = {"factors": ["builtin", factors], "mileage": ["builtin", mileage]}
    found = tonnes("BC", CARS, ("car", "diesel", "IV", 1e6), **keys)
    assert found == pytest.approx(18_000 * 0.1 * 0.15 + 1000 * 0.031 * 0.87)


def test_own_dates_replace_those_of_every_class():
    stock = pd.DataFrame({"region": "Gansu", "year": [2018], "vehicle": "truck_heavy", "value": 10})
    schedule = ["builtin", pd.DataFrame({"standard": ["V"], "fuel": "diesel", "start": 2018})]
    new = pd.concat([stock.assign(year=2017, value=6), stock.assign(value=4)])
    one = read_fleet(stock, [2018], method="mee2014", registrations=new, schedule=schedule)
    assert count_vehicles(one).set_index("standard")["vehicles"].to_dict() == {"Euro IV": 6, "Euro V": 4}


def test_a_yearbook_table_alone_has_the_nations_ages(tmp_path):
    path = write(tmp_path / "s.csv", "单位：万辆\n地区,民用汽车总计,载货汽车,重型\n河北,9.070873,9.070873,9.070873\n")
    with pytest.warns(DataWarning, match=r"no .*motorcycles \(MC\)"):
        vehicles = count_vehicles(read_fleet(path, [2021], method="mee2014"))
    # A hundredth of the nation's stock, and stage VI from July: half of a hundredth of its 1,370,833 new trucks.
    assert vehicles.set_index("standard")["vehicles"]["Euro VI"] == pytest.approx(6854.165)


def test_a_blank_size_is_zero_only_if_the_others_make_up_the_total(tmp_path):
    text = "地区,载货汽车,重型,轻型,微型\n上海,{},20,10,\n河北,60,30,20,10\n"
    stock = read_fleet(write(tmp_path / "s.csv", text.format(30)), [2019], method="mee2014").stock
    assert stock["value"].sum() == pytest.approx(90)
    with pytest.raises(InputError, match="the stock is missing"):
        read_fleet(write(tmp_path / "s.csv", text.format(31)), [2019], method="mee2014")


@pytest.mark.parametrize(("floor", "oldest"), [(None, 100), (False, 180)])
def test_the_floor_on_arrivals(floor, oldest):
    stock = pd.DataFrame({"region": "Gansu", "year": [2018, 2019], "vehicle": "truck_heavy", "value": [100, 200]})
    new = pd.DataFrame(
        {"region": "Gansu", "year": range(2001, 2020), "vehicle": "truck_heavy", "value": [0] * 18 + [20]}
    )
    vehicles = count_vehicles(read_fleet(stock, [2019], method="mee2014", registrations=new, floor_arrivals=floor))
    assert vehicles.set_index("standard")["vehicles"].to_dict() == {"Euro 0": oldest, "Euro V": 200 - oldest}


def part(*rows):
    return pd.DataFrame(rows, columns=["vehicle", "fuel", "value"]).assign(region="河北")


def test_taxis_and_battery_cars_come_out_of_small_cars():
    of_which = part(("出租车", "", 10_000), ("小型载客汽车", "纯电动", 90_000))
    assert tonnes("CO", CARS, of_which=of_which) == pytest.approx(0.9 * 12_240 + 1200 * 2.45)
    assert count_vehicles(fleet(CARS, of_which=of_which))["vehicles"].sum() == pytest.approx(1e6)


def test_scenarios():
    one = fleet(CARS, TRUCKS, year=2021, processes=["exhaust", "road_wear"])
    assert in_case(one, "NOx", sulfur={"diesel": 350}) == pytest.approx(4165.5 + 576 * 0.95 * 1.33)
    assert in_case(one, "NOx", conditions={"load": 1}, electrify={"car": 1}) == pytest.approx(3499.02 * 1.43)
    wear = 18_000 * 0.015 * 0.27 * (0.75 + 0.25 * 1.127)
    found = in_case(one, "PM25", electrify={"小型客车": 0.25}, scale={"truck_heavy": 0})
    assert found == pytest.approx(0.75 * 54 + wear)


def test_the_first_method_takes_wear_and_electric_vehicles():
    keys = {"method": "chao2014", "year": 2010, "processes": ["exhaust", "road_wear"]}
    assert tonnes("PM10", ("LDGV", "electricity", "", 1e6), **keys) == pytest.approx(25_000 * 0.015 * 0.5 * 1.127)


EUROPE = {"method": "emep2019", "mileage": pd.DataFrame({"vehicle": ["car", "truck_40t"], "value": 1e6})}


def test_european_factors():
    driving = {"urban": 0.2, "rural": 0.3, "motorway": 0.5, "truck_40t": {"rural": 1}}
    with pytest.warns(DataWarning, match="no cold start"):
        totals = fleet_totals(fleet(("cars", "diesel", "Euro 6d", 1), driving=driving, **EUROPE))
    found = totals.set_index("pollutant")["tonnes"]
    assert found["NOx"] == pytest.approx(0.2 * 0.0539 + 0.3 * 0.04001 + 0.5 * 0.04338)
    assert found["CO2"] == pytest.approx((0.2 * 2.31 + 0.3 * 1.887 + 0.5 * 1.945) * 74.1)
    assert found["VOCs"] == pytest.approx(0.2 * (0.001201 - 0.000075) + 0.3 * 0.000847 + 0.5 * 0.0007)
    # The guidebook's Tier 2 value for a Euro III truck over 32 t, which is an average over all roads.
    assert tonnes("NOx", ("truck_40t", "", "III", 1), driving=driving, **EUROPE) == pytest.approx(7.43, rel=0.05)


def test_the_error_of_wear_does_not_average_out_over_standards():
    one = fleet(*(("car", "gasoline", stage, 1e6) for stage in ("II", "III", "IV", "V")), processes=["tyre_wear"])
    errors = Errors(pd.DataFrame({"input": ["factor"], "cv": 0.5}))
    totals, _, _ = summarise(rows_to_draw(count_vehicles(one), one), errors)
    assert totals["high_percent"].tolist() == pytest.approx([152.4] * 2, abs=8)  # exp(1.96 × √ln 1.25)


def test_the_basis_names_only_what_a_run_uses():
    one = fleet(TRUCKS, conditions={"sulfur": 10})
    recalled = basis_of(count_vehicles(one), one).query("status == 'from memory, unverified'")
    assert recalled[["values", "for"]].to_numpy().tolist() == [["Mileage", "truck_heavy (75,000 km)"]]


def correction(*levels, **keys):
    return pd.DataFrame({"condition": "speed", "level": levels, "CO": 2, **keys})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"conditions": {"temperture": 5}}, "Did you mean 'temperature'"),
        ({"conditions": {"temperature": 288}}, "no possible temperature"),
        ({"conditions": {"humidity": 0.7}}, "in percent"),
        ({"conditions": {"load": 75}}, "no possible load"),
        ({"conditions": {"sulfur": {"deisel": 5}}}, "Did you mean 'diesel'"),
        ({"conditions": {"temperature": COLD_THEN_HOT[:11]}}, "lacks the months 12"),
        ({"conditions": {"temperature": pd.DataFrame({"region": ["河北"], "temperature (°F)": 40})}}, "not a unit"),
        ({"corrections": correction("0 to 30", "20 to 40")}, "do not overlap"),
        ({"corrections": correction("", condition="合计")}, "a total is no correction"),
        ({"corrections": correction("fast")}, "is not a level"),
        ({"corrections": correction("5", vehicle="lorry")}, "no vehicle 'lorry'"),
        ({"of_which": part(("taxi", "", 2e6))}, "Check the unit"),
        ({"of_which": part(("car", "", 5))}, "Name their `fuel`"),
        ({"processes": ["tyres", "ware"]}, "Did you mean 'wear'"),
        ({"driving": {"urban": 40, "rural": 60}}, "add up to 100"),
        ({"factors": ["builtin", pd.DataFrame({"vehicle": ["car"], "CO": 1})]}, "Name the `fuel`"),
    ],
)
def test_what_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        fleet_totals(fleet(CARS, **keys))


def test_missing_registrations_name_each_vehicle_once():
    stock = pd.DataFrame({"region": ["Beijing", "Gansu"], "year": 2019, "vehicle": "passenger_small", "value": 1000})
    with pytest.warns(DataWarning) as caught:
        count_vehicles(read_fleet(stock, [2019], method="mee2014"))
    (text,) = (str(one.message) for one in caught if "Missing registrations" in str(one.message))
    assert text.count("passenger_small") == 1
