"""The last module along a ventilated gap, which the air has warmed."""

import numpy as np
import pytest
from helpers import steady
from scipy.integrate import solve_ivp

from pvsim import presets
from pvsim.sinks.gap import _top_excess

SUN = steady(poa_global=1000.0)


def run(**array):
    network = presets.rooftop().with_parameters({f"array.{k}": v for k, v in array.items()})
    return network.simulate(SUN)


@pytest.mark.parametrize("stream", [0.5, 5.0, 50.0])
def test_the_excess_is_that_of_air_marched_along_the_gap(stream):
    film, across, outward = 5.0, 6.0, 15.0
    walls = [[outward + film + across, -across], [-across, film + across]]

    def module_and_roof(air):
        return np.linalg.solve(walls, [700 + film * air, film * air])

    x = np.linspace(0.0005, 0.9995, 1000)
    gain = lambda _, air: film * (module_and_roof(air).sum(axis=0) - 2 * air) / stream  # noqa: E731
    air = solve_ivp(gain, (0, 1), [0.0], t_eval=x, rtol=1e-8).y[0]
    module = module_and_roof(air)[0]
    found = _top_excess(air.mean(), stream, film, across, outward, 0.25)
    assert found == pytest.approx(module[x > 0.75].mean() - module.mean(), rel=0.005)


def test_the_top_is_hotter_on_a_longer_roof_but_never_than_without_a_gap():
    one, two, six = (run(length=f"{m} m", standoff="5 cm") for m in (1.5, 4.5, 13))
    assert one.roof_cavity_top_excess.m == pytest.approx(0, abs=1e-9)
    assert 1 < two.roof_cavity_top_excess.m < six.roof_cavity_top_excess.m
    shut = run(length="13 m", standoff="0 m")
    assert six.temp_cell.m + six.roof_cavity_top_excess.m < shut.temp_cell.m + 0.5


def test_t98_is_the_top_modules():
    result = presets.facade().simulate(steady(24, "1h", poa_global=800.0))
    figures = result.summary()
    assert figures["temp_top_excess"] > 3
    assert figures["temp_98"] == pytest.approx(
        figures["temp_cell_max"] + figures["temp_top_excess"]
    )


@pytest.mark.parametrize(("standoff", "is_noted"), [("25 cm", False), ("26 cm", True)])
def test_a_gap_wider_than_the_evidence_has_a_note(standoff, is_noted):
    result = presets.rooftop().with_parameters({"array.standoff": standoff}).simulate(steady(2))
    assert any("over 25 cm" in note.message for note in result.notes) == is_noted
