"""The check of weather against physics, on skies that pvlib makes and on measured ones."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from click.testing import CliRunner

import pvsim
from pvsim.cli import main
from pvsim.weather import intake
from pvsim.weather.clock import nanoseconds
from pvsim.weather.inspection import inspect_weather
from pvsim.weather.plausibility import checked
from pvsim.weather.sunlit import sun_path
from pvsim.weather.weather import as_weather

DATA = Path(__file__).parents[3] / "shared" / "data"
PLACE = (40, -105)


def site(latitude, longitude):
    return pvsim.Site(latitude=f"{latitude} deg", longitude=f"{longitude} deg")


def sky(start="2024-06-01", days=1, step="1h", place=PLACE, tz="Etc/GMT+7", cloudy=False):
    index = pd.date_range(
        start, periods=days * (pd.Timedelta("1D") // pd.Timedelta(step)), freq=step, tz=tz
    )
    index += pd.Timedelta(step) / 2
    height = pvlib.solarposition.spa_python(index, *place).apparent_elevation
    frame = pvlib.clearsky.simplified_solis(height)
    frame["ghi"] = frame.dni * np.sin(np.radians(height)).clip(0) + frame.dhi
    rng = np.random.default_rng(0)
    if cloudy:
        clear = rng.choice([0, 0.4, 1], len(index))
        beam = frame.ghi - frame.dhi
        frame = frame.assign(dni=frame.dni * clear, dhi=frame.dhi + 0.25 * beam * (1 - clear))
        frame["ghi"] = (frame.dhi + beam * clear) * rng.normal(1.02, 0.01, len(index))
    return frame.assign(
        temp_air=18 + frame.ghi / 100 + rng.normal(0, 0.3, len(index)),
        temp_module=18 + frame.ghi / 30 + rng.normal(0, 0.3, len(index)),
        wind_speed=rng.uniform(1, 5, len(index)),
    )


def check(frame, place=PLACE, **options):
    """The checked frame and its warnings, each of which must also have been raised."""
    options = {"units": {}, "label": "center"} | options
    data = intake.checked(frame, site=place and site(*place), **options)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        weather = as_weather(checked(data, "file"))
    found = [note for note in weather.notes if note.warning]
    assert [str(warning.message) for warning in raised] == [note.message for note in found]
    return weather.to_frame(), found


def shift_in(note):
    hours, minutes, way = re.search(
        r"moved (?:(\d+) h )?(?:(\d+) min )?(\w+)", note.message
    ).groups()
    return (60 * int(hours or 0) + int(minutes or 0)) * (1 if way == "later" else -1)


def test_the_short_formulas_place_the_sun_as_spa_does():
    times = pd.date_range("1960", "2060", periods=300, tz="UTC").floor("s")
    spa = np.cos(np.radians(pvlib.solarposition.spa_python(times, -33.9, 151.2).zenith))
    early = sun_path(nanoseconds(times - pd.Timedelta("38min")), site(-33.9, 151.2))
    np.testing.assert_allclose(early.height(38.0), spa, atol=5e-4)


@pytest.mark.parametrize("start", ["2024-06-10", "2024-12-10"])
@pytest.mark.parametrize("place", [PLACE, (-34, -100), (0, -110), (66, -105), (80, -105)])
def test_sound_skies_pass_at_any_length_and_latitude(start, place):
    frame = sky(start, days=25, place=place, cloudy=True)
    for rows in (slice(None), slice(24), slice(6, 12), slice(4), slice(12, 13)):
        for dropped in ([], ["dni", "dhi"], ["dhi"], ["ghi"]):
            given = frame[rows].drop(columns=dropped)
            after, found = check(given, place)
            assert not found
            np.testing.assert_array_equal(after, given)


@pytest.mark.parametrize("step", ["1h", "5min"])
@pytest.mark.parametrize("minutes", [38, -20, 60, 480, -690])
def test_the_components_find_the_clock_to_minutes(step, minutes):
    frame = sky(days=2, step=step, cloudy=True).shift(-minutes, freq="min")
    _, [note] = check(frame)
    assert note.kind == "clock"
    assert shift_in(note) == pytest.approx(minutes, abs=3)


@pytest.mark.parametrize(("name", "hours"), [("ghi", 7), ("ghi", -2), ("poa_global", 7)])
def test_one_day_of_one_column_finds_a_clock_that_is_hours_off(name, hours):
    frame = sky()[["ghi"]].set_axis([name], axis=1).shift(-hours, freq="h")
    _, [note] = check(frame)
    assert shift_in(note) == 60 * hours


@pytest.mark.parametrize("minutes", [38, 420, -30])
def test_the_option_that_the_warning_names_mends_the_clock(tmp_path, minutes):
    frame = sky(days=2).shift(-minutes, freq="min").tz_localize(None)
    frame.rename_axis("time").to_csv(path := tmp_path / "logger.csv")

    def found(**options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pvsim.ModelWarning)
            weather = pvsim.read_weather(path, site=site(*PLACE), **options)
            return [note for note in weather.notes if note.warning]

    offered = dict(re.findall(r"give (\w+)='(.*?)'", found(timezone="UTC-7")[0].message))
    assert list(offered) == {38: ["shift"], 420: ["shift", "timezone"], -30: ["label"]}[minutes]
    for option, value in offered.items():
        assert not found(**{"timezone": "UTC-7", option: value})


@pytest.mark.parametrize(("minutes", "tried"), [(480, []), (-38, []), (480, ["--shift", "2h"])])
def test_the_flag_that_inspect_names_mends_a_file_that_states_its_zone(tmp_path, minutes, tried):
    true = sky(days=2)
    true.shift(-minutes, freq="min").rename_axis("time").to_csv(path := tmp_path / "logger.csv")

    def inspected(*flags):
        place = ["--latitude", "40", "--longitude", "-105"]
        return CliRunner().invoke(main, ["inspect", str(path), *place, *flags]).output

    shift = re.search(r"\(--shift (\S+)\)", inspected(*tried))[1]
    assert inspected("--shift", shift).startswith("Format")
    scenario = pvsim.Scenario(pvsim.presets.m1(), weather={"shift": shift})
    scenario.save(tmp_path / "site.toml")
    weather = pvsim.Scenario.load(tmp_path / "site.toml").read_weather(path)
    assert abs(weather.index - true.index).max() <= pd.Timedelta("1min")


@pytest.mark.parametrize("shift", [8, "8 m", "1e9 year"])
def test_a_shift_is_one_time(shift):
    with pytest.raises(pvsim.Error, match="shift"):
        pvsim.read_weather("unread.csv", shift=shift)


def test_summer_time_read_as_standard_time_names_its_months():
    frame = sky("2023-01-01", days=365, tz="America/Denver", cloudy=True).tz_localize(None)
    _, [note] = check(frame[~frame.index.duplicated()].tz_localize("Etc/GMT+7"))
    assert "April, May, June, July, August, September, October" in note.message
    assert "January" not in note.message
    assert shift_in(note) == pytest.approx(-60, abs=3)


def test_a_longitude_of_the_wrong_sign():
    _, [note] = check(sky(), (40, 105))
    assert "longitude as -105" in note.message


@pytest.mark.parametrize("name", ["ghi", "dni", "dhi"])
@pytest.mark.parametrize("rows", [slice(None), slice(24, 48)])
def test_a_dead_component_is_rebuilt(name, rows):
    true = sky("2024-12-20", days=3)
    frame = true.copy()
    frame.loc[frame.index[rows], name] = 0.0
    after, [note] = check(frame)
    assert note.kind == "dead"
    assert note.message.startswith(name)
    assert after[name].sum() == pytest.approx(true[name].sum(), rel=0.04)
    without_site, [note] = check(frame, None)
    assert name not in without_site or without_site[name][rows].isna().all()


@pytest.mark.parametrize("dhi", [lambda frame: 0.0, lambda frame: frame.ghi])
def test_without_any_beam_a_bright_sky_is_split_again(dhi):
    true = sky()
    after, found = check(true.assign(dni=0.0, dhi=dhi))
    assert len(found) == 2
    assert after.dni.sum() == pytest.approx(true.dni.sum(), rel=0.15)


def test_an_overcast_day_has_no_beam_and_is_sound():
    dull = sky().ghi / 4
    assert not check(pd.DataFrame({"ghi": dull, "dni": 0.0, "dhi": dull}))[1]


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        (lambda f: f.assign(dni=f.dhi, dhi=f.dni), "swapped"),
        (lambda f: f.assign(dni=f.ghi - f.dhi), "beam on the horizontal"),
        (lambda f: f.assign(dni=f.dni / 3.6), "units"),
    ],
)
def test_components_that_contradict_each_other(change, mend):
    _, [note] = check(change(sky("2024-02-01", days=2)))
    assert mend in note.message


@pytest.mark.parametrize("place", [PLACE, None])
@pytest.mark.parametrize("name", ["ghi", "poa_global"])
@pytest.mark.parametrize(("factor", "unit"), [(0.0036, "MJ/m^2"), (0.001, "kW/m^2"), (2, "kJ/m^2")])
def test_light_in_another_unit(place, name, factor, unit):
    _, [note] = check(pd.DataFrame({name: factor * sky().ghi}), place)
    assert f"--unit {name}={unit}" in note.message


@pytest.mark.parametrize("place", [PLACE, None])
def test_a_year_that_is_never_bright(place):
    """As Wh/m² in a quarter of an hour, or Btu/h/ft², would be."""
    _, [note] = check(sky("2023-01-01", days=365, step="2h")[["ghi"]] / 3.15, place)
    assert note.kind == "light"


def test_a_summer_sky_at_a_winter_site():
    _, [note] = check(sky(), (-40, -105))
    assert "check the site" in note.message


@pytest.mark.parametrize(
    ("name", "rows", "value"),
    [
        ("temp_module", slice(48, 72), 0.0),
        ("temp_module", slice(50, 52), 0.0),
        ("temp_module", slice(48, 60), 23.4),
        ("temp_air", slice(30, 60), 21.0),
        ("poa_global", slice(30, 42), 412.0),
        ("poa_global", slice(21, 76), 0.0),
    ],
)
def test_a_sensor_that_dies_for_a_while(name, rows, value):
    frame = sky(days=5).drop(columns=["dni", "dhi"]).rename(columns={"ghi": "poa_global"})
    frame.loc[frame.index[rows], name] = value
    after, [note] = check(frame, None)
    assert note.kind == "dead"
    assert after[name][rows].isna().all()
    assert after[name].isna().sum() <= len(frame[rows]) + 4


@pytest.mark.parametrize("rows", [slice(48, 72), slice(None)])
def test_a_dead_thermometer_may_read_noise(rows):
    frame = sky(days=5)
    noise = np.random.default_rng(0).normal(0, 0.05, len(frame))
    frame.loc[frame.index[rows], "temp_module"] = noise[rows]
    after, [note] = check(frame)
    assert (note.kind, note.count) == ("dead", len(frame[rows]))
    assert after.reindex(columns=["temp_module"])[rows].isna().all(axis=None)
    # Under melting snow, it is alive.
    assert not check(frame.assign(temp_air=frame.temp_air - 19, temp_module=noise))[1]


def test_a_day_of_one_air_temperature_in_a_typical_year_is_kept():
    weather = pvsim.read_weather(Path(pvlib.__file__).parent / "data" / "703165TY.csv")
    assert weather.to_frame().temp_air.notna().all()
    assert [note.warning for note in weather.notes if note.kind == "lapse"] == [False]


@pytest.mark.parametrize("name", ["temp_air", "temp_module", "poa_global", "relative_humidity"])
def test_a_channel_that_is_all_zero_is_left_out(name):
    after, [note] = check(sky().assign(**{name: 0.0}))
    assert name not in after
    assert f"--column {name}=" in note.message


def test_still_air_is_doubted_but_kept_and_made_up_constants_pass():
    after, [note] = check(sky(days=2).assign(wind_speed=0.0))
    assert (note.kind, after.wind_speed.max()) == ("dead", 0)
    steps = np.repeat([200.0, 800.0, 500.0], 24)
    made_up = {"poa_global": steps, "temp_air": 20.0, "wind_speed": 1.0}
    assert not check(pd.DataFrame(made_up, sky(days=3).index), None)[1]


def test_inspection_leads_with_the_warnings():
    with pytest.warns(pvsim.ModelWarning):
        text = inspect_weather(pvsim.Weather(sky().shift(3, freq="h"), site=site(*PLACE)))
    assert text.startswith("WARNINGS")
    assert text.count("freq='-3h'") == 1


_MEASURED = {
    "albuquerque": ((35.05, -106.54), "end"),
    "nist": ((39.1374, -77.2187), None),
    "bondville": ((40.01, -88.37), None),
    "lyngby": ((55.7906, 12.5251), "end"),
    "col": ((45.30, 5.77), "end"),
    "walnut": ((31.74, -110.05), None),
    "changling": ((44.593, 123.509), None),
}


@pytest.mark.skipif(not DATA.is_dir(), reason="The measured data are absent")
@pytest.mark.parametrize("folder", ["formats", "field", "sky", "ground", "pvt"])
@pytest.mark.slow
def test_sound_files_raise_no_warning(folder):
    for path in sorted((DATA / folder).iterdir()):
        if path.suffix == ".PAN" or path.name.startswith(("example_prod", "onemin")):
            continue
        place, label = _MEASURED.get(path.stem.split("-")[0], (None, None))
        weather = pvsim.read_weather(path, site=place and site(*place), label=label)
        assert not [note for note in weather.notes if note.warning], path.name
