"""PV module temperature from an energy balance."""

from pvsim.errors import Error, FileError, UnitError, WeatherError
from pvsim.notes import Note
from pvsim.weather import Site, Weather

__all__ = ["Error", "FileError", "Note", "Site", "UnitError", "Weather", "WeatherError"]
