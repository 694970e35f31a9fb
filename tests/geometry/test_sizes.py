"""Rows in the words of a drawing: gcr, modules_up, orientation and clearance."""

import copy
import functools
import pickle

import attrs
import numpy as np
import pandas as pd
import pvlib
import pytest

import pvsim
from pvsim import Array, ModelError, presets
from pvsim.faces import record

MODULE = attrs.evolve(presets.tracker().module, length="2.4 m", width="1.3 m")
TIMES = pd.date_range("2023-03-20 00:30", periods=24, freq="h", tz="UTC")
CLEAR = pvlib.location.Location(40, 0).get_clearsky(TIMES, linke_turbidity=3)
WEATHER = pvsim.Weather(
    CLEAR.assign(temp_air=15.0, wind_speed=2.0),
    site=pvsim.Site(latitude="40 deg", longitude="0 deg"),
)


def run(array):
    return presets.open_rack(module=MODULE, array=array).simulate(WEATHER).to_frame()


def sizes(network):
    return [getattr(network.array, name).m_as("m") for name in ("length", "pitch", "height")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "shared", "drawn", "length", "pitch"),
    [
        (Array.tracker, {}, {"modules_up": 2, "gcr": 0.4}, 4.8, 12),
        (Array.fixed, {"tilt": "25 deg"}, {"gcr": 0.5}, 2.4, 4.8),
        (Array.east_west, {"orientation": "landscape"}, {"modules_up": 2, "gcr": 0.8}, 2.6, 6.5),
    ],
)
def test_drawn_rows_equal_those_by_length_and_pitch(kind, shared, drawn, length, pitch):
    measured = kind(length=f"{length} m", pitch=f"{pitch} m", **shared)
    pd.testing.assert_frame_equal(run(kind(**drawn, **shared)), run(measured), rtol=1e-9)
    assert measured.gcr == pytest.approx(drawn["gcr"])


def test_a_roof_and_a_custom_section_take_them_too():
    roof = presets.rooftop(module=MODULE).with_parameters({"array.modules_up": 3})
    assert record(roof.array).length() == pytest.approx(7.2)
    panels = [pvsim.Panel(height="1 m", tilt="20 deg", length="1.5 m")]
    assert record(Array.custom(panels=panels, gcr=0.3)).section.pitch == 5


def test_a_preset_follows_its_module_however_that_is_given():
    later = presets.open_rack().with_parameters({"module.length": "2.4 m"})
    for network in (presets.open_rack(module=MODULE), later, pickle.loads(pickle.dumps(later))):
        assert sizes(network) == pytest.approx([2.4, 6, 1.5])
    assert sizes(attrs.evolve(later, module=presets.open_rack().module)) == [2, 5, 1.5]
    assert presets.flat_roof(module=MODULE).array.length.m_as("m") == 1.3


def test_a_value_that_is_set_replaces_the_other_way_to_state_it():
    by_pitch = presets.open_rack(module=MODULE).with_parameters({"array.pitch": "8 m"})
    assert by_pitch.parameters["array.gcr"] == pytest.approx(0.3)
    two_up = by_pitch.with_parameters({"array.modules_up": 2})
    assert sizes(two_up) == pytest.approx([4.8, 8, 1.7])
    assert sizes(two_up.with_parameters({"array.gcr": 0.4, "array.height": "3 m"})) == [4.8, 12, 3]
    assert sizes(two_up.with_parameters({"array.height": "1.3 m"}))[2] == pytest.approx(1.3)
    assert sizes(by_pitch.with_parameters({"array.clearance": "0.1 m"}))[2] == pytest.approx(0.7)
    assert presets.open_rack().with_parameters({"array.pitch": None}).array.gcr is None
    assert two_up.with_parameters(two_up.parameters) == two_up
    assert " pitch='8 m', gcr=None," in repr(two_up.array)


def test_rows_too_tight_for_the_usual_module_wait_for_their_own():
    array = Array.fixed(tilt="0 deg", pitch="1.8 m")
    presets.open_rack(module=attrs.evolve(MODULE, length="1.7 m"), array=array)
    for use in (array.view_factors, lambda: presets.open_rack(module=MODULE, array=array)):
        with pytest.raises(ModelError, match="A pitch of at least"):
            use()


@pytest.mark.slow
def test_a_tracker_has_a_limit_on_each_side():
    array = Array.tracker(min_angle="-60 deg", max_angle="30 deg")
    from_east, from_west = run(array).surface_tilt.to_numpy().reshape(2, 12)
    assert [from_east.max(), from_west.max()] == pytest.approx([60, 30])
    assert array.clearance.m_as("m") == pytest.approx(0.5)
    assert np.mean(record(array).section.panels[0][1::2]) == pytest.approx(0.5 + 3**0.5 / 2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"gcr": 0.4, "pitch": "5 m"}, "gcr or pitch"),
        ({"gcr": 40}, "gcr is 40"),
        ({"modules_up": "2P"}, "modules_up=2"),
        ({"modules_up": 1.5}, "whole number"),
        ({"orientation": "upright"}, "'portrait' or 'landscape'"),
        ({"min_angle": "45 deg"}, "min_angle is 45"),
    ],
)
def test_a_slip_is_refused_by_name(given, message):
    with pytest.raises(ModelError, match=message):
        Array.tracker(**given)
    with pytest.raises(ModelError, match=message):
        presets.tracker().with_parameters({f"array.{key}": value for key, value in given.items()})


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda array: pickle.loads(pickle.dumps(array))])
def test_a_copy_of_a_presets_array_takes_a_pitch_and_a_height_too(copied):
    array = attrs.evolve(copied(presets.open_rack().array), pitch="7 m", height="0.9 m")
    assert (array.pitch.m_as("m"), array.height.m_as("m")) == pytest.approx((7, 0.9))


def test_a_gcr_that_was_read_from_a_preset_is_the_users_own():
    with pytest.raises(ModelError, match="not both"):
        Array.fixed(tilt="30 deg", gcr=presets.open_rack().array.gcr, pitch="7 m")


@pytest.mark.parametrize(
    ("make", "name"),
    [
        *((functools.partial(Array.fixed, tilt="30 deg"), n) for n in ("row", "rows", "cells")),
        (functools.partial(attrs.evolve, pvsim.Layer.glass()), "slices"),
        (pvsim.CellLayout, "tiers"),
    ],
)
def test_a_count_may_come_from_numpy_and_is_no_boolean(make, name):
    assert repr(make(**{name: np.arange(3)[2]})) == repr(make(**{name: 2}))
    with pytest.raises(ModelError, match=f"{name} is True. Give a whole number from 1"):
        make(**{name: True})
