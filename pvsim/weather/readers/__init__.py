"""Reading weather files."""

from pvsim.weather.readers.read import read_weather

__all__ = ["read_weather"]
