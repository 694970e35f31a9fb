"""The module: its optics, its heat capacity and its electrical output."""

from pvsim.module.diode import SingleDiode
from pvsim.module.electrical import ElectricalModel, LinearEfficiency
from pvsim.module.layers import Layer, Stack
from pvsim.module.module import Module

__all__ = ["ElectricalModel", "Layer", "LinearEfficiency", "Module", "SingleDiode", "Stack"]
