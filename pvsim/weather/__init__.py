"""Weather tables, their clock and their site."""

from pvsim.weather.site import Site
from pvsim.weather.weather import Weather

__all__ = ["Site", "Weather"]
