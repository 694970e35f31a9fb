"""Assembles a balance from its parts, checks their units and calls the solver."""

from pvsim.network.network import ThermalNetwork

__all__ = ["ThermalNetwork"]
