"""Scenario files: a model, and how to read its weather, in TOML."""

from pvsim.scenario.scenario import Scenario

__all__ = ["Scenario"]
