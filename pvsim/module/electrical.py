"""What an electrical model is, and the simplest one."""

from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from pvsim.units import Quantity, Value, correlation, parameter, quantity, si

STC_IRRADIANCE = 1000.0
STC_TEMPERATURE = 298.15


@runtime_checkable
class ElectricalModel(Protocol):
    """Anything with this one method. It is unit-checked like a sink's law."""

    def power(self, effective_irradiance: Quantity, temp_cell: Quantity) -> Quantity:
        """Electrical power per area of module. A network asks for lit rows alone."""


@attrs.frozen(kw_only=True)
class LinearEfficiency:
    """`P = η (1 + γ (T − 25 °C)) G`, the model of PVWatts and of the white paper.

    Attributes:
        efficiency: η, at 1000 W/m² and 25 °C.
        gamma: γ, the temperature coefficient of power.
    """

    efficiency: float = parameter(min=0, max=1)
    gamma: Quantity = parameter("%/K", default="0 %/K", min=-2, max=0.1)

    def power(self, effective_irradiance: Quantity, temp_cell: Quantity) -> Quantity:
        return self.efficiency * effective_irradiance * _derating(self.gamma, temp_cell)


@correlation("1/K", "K", returns="")
def _derating(gamma: float, temperature: Quantity) -> Quantity:
    return gamma * temperature + (1 - gamma * STC_TEMPERATURE)


def stc_power(model: ElectricalModel) -> Value:
    """In W/m², with one value for each module of a fleet."""
    light, cell = np.array([STC_IRRADIANCE]), np.array([STC_TEMPERATURE])
    rated = si(model.power(quantity(light, "W/m^2"), quantity(cell, "K")))
    return rated if np.size(rated) > 1 else float(np.mean(rated))


def stc_efficiency(model: ElectricalModel | None) -> float:
    return 0.0 if model is None else float(np.mean(stc_power(model))) / STC_IRRADIANCE
