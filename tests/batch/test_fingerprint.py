import importlib
import pickle
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import cloudpickle
import pytest

import pvsim
from pvsim.batch import plan
from pvsim.batch.fingerprint import Fingerprints

SOURCE = """
import functools
import attrs, numpy as np, pvsim
from scipy.interpolate import CubicSpline
import batch_test_helper

GAIN = 1.5
UNUSED = 1
CURVE = CubicSpline([0, 1, 9], [1.0, 1.1, 1.2])

@pvsim.correlation("km/h", returns="W/m^2/K")
def film(wind, offset=2.8):
    return offset + 0.8 * wind * CURVE(0.5) * batch_test_helper.share()

@attrs.frozen
class Coating:
    factor: float = 1.25

class Scaled:
    def __init__(self, by):
        self.by = by

    def __call__(self, function):
        return functools.wraps(function)(lambda: self.by * function())

SCALED = Scaled(1.125)

@SCALED
def soiling():
    return soiling.level * Coating().factor

soiling.level = 0.875

@functools.lru_cache
def fins(count):
    return fins(count - 1) + 0.0625 if count else 1

class Base(pvsim.HeatSink):
    @staticmethod
    def area():
        return 0.25

@attrs.frozen(kw_only=True)
class Fin(Base):
    @property
    def fouling(self):
        return 0.95 if self.name in {"fin", "rib", "vane"} else 1.0

    @functools.cached_property
    def count(self):
        return 3

    def heat_loss(self, surface, weather):
        h = GAIN * self.area() * self.fouling * self.count * film(weather.wind_speed)
        return soiling() * fins(2) * h * (surface.temperature - weather.temp_air)
"""
HELPER = "def share():\n    return 0.75\n"


def fingerprint(network):
    return plan.variants(plan.named(network, ()), None, True)[0].fingerprint


@pytest.fixture
def network_of(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def forget():
        for name in ("batch_test_sinks", "batch_test_helper"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def load(old="", new=""):
        assert old in SOURCE + HELPER
        (tmp_path / "batch_test_sinks.py").write_text(SOURCE.replace(old, new))
        (tmp_path / "batch_test_helper.py").write_text(HELPER.replace(old, new))
        forget()
        return pvsim.presets.m2().with_parts(importlib.import_module("batch_test_sinks").Fin())

    load.forget = forget
    yield load
    forget()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAIN = 1.5", "GAIN = 1.6"),
        ("1.1, 1.2", "1.1, 1.3"),
        ('"km/h"', '"m/s"'),
        ("offset=2.8", "offset=5.7"),
        ("offset + 0.8", "offset - 0.8"),
        ("0.25", "0.5"),
        ("1.25", "1.5"),
        ("1.125", "1.0"),
        ("0.875", "0.8"),
        ("0.0625", "0.1"),
        ("UNUSED = 1", "UNUSED = 2"),
        ("0.95", "0.9"),
        ("return 3", "return 4"),
        ("0.75", "0.7"),
        ("weather.temp_air", "weather.temp_sky"),
    ],
)
@pytest.mark.slow
def test_any_code_that_a_law_reaches_counts(network_of, old, new):
    assert fingerprint(network_of()) != fingerprint(network_of(old, new))


@pytest.mark.parametrize(
    "change", ["GAIN = 2", "SCALED.by = 2", "soiling.level = 2", "batch_test_helper.share = float"]
)
def test_so_does_a_change_that_no_file_shows(network_of, change):
    network = network_of()
    before = fingerprint(network)
    exec(change, vars(sys.modules["batch_test_sinks"]))
    assert fingerprint(network) != before


@pytest.mark.slow
def test_another_process_and_installation_find_the_same_fingerprint(network_of, tmp_path):
    shutil.copytree(Path(pvsim.__file__).parent, tmp_path / "pvsim")
    script = (
        "import sys; sys.path.insert(0, sys.argv[1]); import pvsim, batch_test_sinks as own\n"
        "from pvsim.batch import plan\n"
        "network = pvsim.presets.m2().with_parts(own.Fin())\n"
        "print(plan.variants(plan.named(network, ()), None, True)[0].fingerprint)"
    )
    here = fingerprint(network_of())
    there = subprocess.check_output([sys.executable, "-B", "-c", script, tmp_path], text=True)
    assert there.strip() == here


def test_using_a_model_does_not_change_its_fingerprint(network_of, write_site):
    network = network_of()
    before = fingerprint(network)
    network.simulate(pvsim.read_weather(write_site("a.csv")))
    cloudpickle.dumps(network)
    assert fingerprint(network) == before


def test_what_cannot_be_read_is_never_taken_as_unchanged():
    held = [threading.Lock()]
    assert Fingerprints().of(held) != Fingerprints().of(held)


def test_a_users_modules_travel_with_the_model(network_of, write_site, tmp_path):
    network, weather = network_of(), pvsim.read_weather(write_site("a.csv"))
    (variant,) = plan.variants(plan.named(network, ()), None, True)
    assert not cloudpickle.list_registry_pickle_by_value()
    expected = network.simulate(weather).summary()
    for file in tmp_path.glob("*.py"):
        file.unlink()
    network_of.forget()
    scenario, _ = pickle.loads(variant.payload)
    assert scenario.model.simulate(weather).summary() == expected
