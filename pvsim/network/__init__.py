"""Assembles a balance from its parts, checks their units and calls the solver."""

from pvsim.network.network import ThermalNetwork
from pvsim.network.stepper import Stepper

__all__ = ["Stepper", "ThermalNetwork"]
