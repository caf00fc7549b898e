"""Small cases of the clock and the species that can be worked out on paper. All inputs are made up."""

import datetime as dt

import pandas as pd
import pytest
from support import output

from gridder.fields.mechanism import read_mechanism
from gridder.fields.species import speciate
from gridder.fields.time_profiles.read import read_clock, time_zone


def only_at(hour, period="hour", source="", value=1):
    return pd.DataFrame(
        {"source": source, "period": period, "step": range(24), "value": [value * (at == hour) for at in range(24)]}
    )


def days_of_2010(*tables, source=""):
    """The shares by day and hour. 1 January 2010 was a Friday."""
    clock = read_clock([pd.concat(tables, ignore_index=True)], [])
    return clock.hour_shares(2010, clock.profile_of(source), dt.UTC).reshape(365, 24)


def test_saturday_and_sunday_take_the_weekends_hours():
    shares = days_of_2010(only_at(8), only_at(11, "weekend_hour"))
    assert shares[:7].argmax(axis=1).tolist() == [8, 11, 11, 8, 8, 8, 8]


def test_the_scale_of_an_hour_profile_moves_nothing_between_days():
    shares = days_of_2010(only_at(8), only_at(11, "weekend_hour", value=100))
    assert shares.sum(axis=1) == pytest.approx([1 / 365] * 365)


def test_a_sources_own_hours_hold_at_the_weekend_too():
    shares = days_of_2010(only_at(8), only_at(11, "weekend_hour"), only_at(2, source="HDDT"), source="HDDT")
    assert shares[:7].argmax(axis=1).tolist() == [2] * 7


def test_a_sources_own_holiday_comes_before_everyones():
    holiday = pd.DataFrame({"source": ["", "HDDT"], "period": "date", "step": "2010-01-01", "value": [0.5, 0.25]})
    assert days_of_2010(holiday, source="HDDT")[0].sum() == pytest.approx(0.25 / 364.25)
    assert days_of_2010(holiday, source="MC")[0].sum() == pytest.approx(0.5 / 364.5)


@pytest.mark.parametrize(("text", "minutes"), [("+05:45", 345), ("UTC-5", -300), ("-03:30", -210)])
def test_an_offsets_sign_and_minutes(text, minutes):
    assert time_zone(text).utcoffset(None) == dt.timedelta(minutes=minutes)


def test_the_ledger_of_hours_counts_only_what_is_on_the_grid(place):
    keys = 'frequency = "hour"\nstart = 2010-07-01T00:00:00Z\nhours = 24'
    grid = '[grid]\nbounds = [114, 36, 115.25, 37]\n[time]\nprofile = "flat"\n'
    (account,) = place.run(grid + output("netcdf", "a.nc", keys)).ledger.outputs.values()
    day_t = (100 + 300 / 4) / 365
    assert account["pollutants"]["NOx"] == pytest.approx({"input_t": day_t, "written_t": day_t, "dropped_t": 0})


def test_nox_of_no_stated_fuel_is_one_fifth_from_gasoline(place):
    table = "pollutant,species,fuel,share,g_per_mol\nNOx,NO,gasoline,1,30\nNOx,NO2,diesel,1,46\n"
    index = pd.MultiIndex.from_tuples([("A", "road", "")], names=["zone", "source", "fuel"])
    mechanism = read_mechanism(place.table("mechanism", table))
    moles, _, _ = speciate(pd.DataFrame({"NOx": [46.0]}, index), mechanism, "moles")
    assert moles.iloc[0].to_dict() == pytest.approx({"NO": 0.2e6, "NO2": 0.8e6})
