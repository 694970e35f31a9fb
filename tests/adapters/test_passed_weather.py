import warnings

import numpy as np
import pytest
from adapters.test_modelchain import SOUTH, chain_of, notes_of

import pvsim
from pvsim import presets
from pvsim.adapters import modelchain


@pytest.fixture
def frame(year):
    return year.to_frame()[4000:4072]


def result_of(frame, passed, network=None):
    model = modelchain(network or presets.open_rack(), weather=passed)
    return chain_of(model, SOUTH).run_model(frame).results.pvsim


@pytest.mark.parametrize(
    ("label", "shift", "other"),
    [
        ("end", "-30min", "center"),
        ("start", "30min", "center"),
        ("end", "-1h", "start"),
        ("start", "1h", "end"),
    ],
)
def test_the_same_intervals_under_another_label(frame, label, shift, other):
    moved = frame.shift(freq=shift)
    result = result_of(moved, pvsim.Weather(frame, label=label))
    expected = result_of(moved, pvsim.Weather(moved, label=other))
    np.testing.assert_array_equal(result.to_frame(), expected.to_frame())
    assert f"taken as the {other}" in notes_of(result)


def test_a_typical_year_beside_its_shifted_frame(year):
    moved = year.to_frame().shift(freq="-30min")
    result = result_of(moved, year)
    np.testing.assert_array_equal(result.weather.to_frame().temp_dew, moved.temp_dew)
    assert result.weather.label == "center"


@pytest.mark.parametrize(
    ("label", "shift"), [("end", "30min"), ("end", "-20min"), ("end", "-2h"), ("center", "-30min")]
)
def test_other_intervals_are_refused(frame, label, shift):
    with pytest.raises(pvsim.WeatherError, match="does not have"):
        result_of(frame.shift(freq=shift), pvsim.Weather(frame, label=label))


def test_a_period_that_begins_one_row_earlier_is_not_another_label(frame):
    with pytest.raises(pvsim.WeatherError, match="does not have"):
        result_of(frame[:-1], pvsim.Weather(frame[1:], label="end"))


def test_a_clear_sky_that_nobody_chose_is_a_warning(frame):
    with pytest.warns(pvsim.ModelWarning, match="taken as clear.*weather=frame"):
        result_of(frame, None)
    chosen = presets.open_rack().with_parts(pvsim.Sky(model=pvsim.sky.Swinbank()))
    with warnings.catch_warnings(record=True, action="always") as caught:
        result_of(frame, frame)
        result_of(frame, None, chosen)
        result_of(frame, None, presets.faiman())
    assert not [each for each in caught if each.category is pvsim.ModelWarning]
