import datetime as dt

import numpy as np
import pyogrio
import pytest
from support import cf_tonnes, frame, output

from emissions import InputError
from gridder.fields.time_profiles.read import read_clock, time_zone

ONLY_8 = "period,step,value\n" + "".join(f"hour,{hour},{int(hour == 8)}\n" for hour in range(24))


def hourly(place, time, start="2010-07-01T00:00:00Z", hours=24, **options):
    keys = f'frequency = "hour"\nstart = {start}\nhours = {hours}'
    result = place.run(f"[time]\n{time}\n" + output("netcdf", "a.nc", keys), **options)
    return cf_tonnes(place.folder / "a.nc", "NOx"), result


@pytest.mark.parametrize("year", [2008, 2010])
def test_months_add_up_to_the_year(place, year):
    place.run("[time]\nutc_offset = 8\n" + output("netcdf", "a.nc", 'frequency = "month"'), top=f"year = {year}")
    months = cf_tonnes(place.folder / "a.nc", "NOx").sum(axis=(1, 2))
    assert months.sum() == pytest.approx(400, rel=1e-6)
    assert (months[5] / 30) / (months[0] / 31) == pytest.approx(1.06 / 0.88, rel=0.03)


def test_flat_is_a_constant_rate(place):
    assert hourly(place, 'profile = "flat"')[0].sum(axis=(1, 2)) == pytest.approx([400 / 8760] * 24, rel=1e-6)


def test_the_builtin_profile_in_local_time():
    shares = read_clock(["road"], []).hour_shares(2012, "", time_zone(8))
    assert (len(shares), shares.sum()) == (8784, pytest.approx(1))

    def at(month, day, hour):
        return shares[(dt.datetime(2012, month, day, hour) - dt.datetime(2012, 1, 1, 8)) // dt.timedelta(hours=1)]

    # Monday 2 July at 15:00, against Sunday 8 January at 01:00.
    assert at(7, 2, 15) / at(1, 8, 1) == pytest.approx((1.01 * 0.155 * 0.062) / (0.88 * 0.108 * 0.013))


@pytest.mark.parametrize(
    ("time", "start", "shares"),
    [
        ("utc_offset = 8", "2010-07-01", {0: 1}),
        ("utc_offset = 5.5", "2010-07-01", {2: 0.5, 3: 0.5}),
        ('timezone = "Europe/Berlin"', "2010-07-01", {6: 1}),
        ('timezone = "Europe/Berlin"', "2010-01-15", {7: 1}),
    ],
)
def test_local_eight_oclock_in_utc(place, time, start, shares):
    place.table("profile", ONLY_8)
    tonnes = hourly(place, f'{time}\nprofile = "profile.csv"', start)[0].sum(axis=(1, 2))
    assert tonnes == pytest.approx([shares.get(hour, 0) * 400 / 365 for hour in range(24)], rel=1e-6)


def test_each_zone_and_source_may_have_its_own_clock(place):
    zones = pyogrio.read_dataframe(place.folder / "zones.gpkg")
    place.zones(frame(zones.geometry, zone=["A", "B"], province="P", tz=["Asia/Urumqi", "8"]))
    place.table("totals", "region,source,NOx\nA,car,365\nB,car,730\nB,bus,8760\n")
    place.table("profile", ONLY_8.replace("period", "source,period").replace("hour,", "Car,hour,"))
    tonnes = hourly(place, 'timezone = "tz"\nprofile = "profile.csv"')[0]
    assert tonnes[:, :, :4].sum(axis=(1, 2)) == pytest.approx([0, 0, 1] + [0] * 21, rel=1e-6)
    assert tonnes[:, :, 4:].sum(axis=(1, 2)) == pytest.approx([3] + [1] * 23, rel=1e-6)


def test_a_holiday_takes_from_its_day_and_keeps_the_total(place):
    place.table("holidays", "period,step,value\ndate,2010/7/1,0.5\n")
    tonnes = hourly(place, 'utc_offset = 0\nprofile = ["flat", "holidays.csv"]', hours=48)[0].sum(axis=(1, 2))
    assert [tonnes[:24].sum(), tonnes[24:].sum()] == pytest.approx(np.array([0.5, 1]) * 400 / 364.5, rel=1e-6)


def test_a_run_across_the_new_year(place):
    place.table("totals", "region,pollutant,2011,2012\nA,NOx,8760,17568\n")
    run = {"time": 'profile = "flat"', "start": "2011-12-31T23:00:00Z", "hours": 2}
    assert hourly(place, **run, top="years = [2011, 2012]")[0].sum(axis=(1, 2)) == pytest.approx([1, 2], rel=1e-6)
    tonnes, result = hourly(place, **run, top="year = 2011")
    assert tonnes.sum(axis=(1, 2)) == pytest.approx([1, 8760 / 8784], rel=1e-6)
    assert any("no 2012" in text for text in result.notices)
    assert next(iter(result.ledger.outputs.values()))["pollutants"]["NOx"]["written_t"] == pytest.approx(
        tonnes.sum(), rel=1e-6
    )


def test_hours_numbered_from_1_and_unknown_zones_are_refused(place):
    place.table("profile", ONLY_8.replace("hour,0,", "hour,24,"))
    with pytest.raises(InputError, match="from 0 to 23"):
        hourly(place, 'utc_offset = 8\nprofile = "profile.csv"')
    with pytest.raises(InputError, match="not a time zone"):
        hourly(place, 'timezone = "Asia/Beijing"')
