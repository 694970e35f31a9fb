"""Where the weather was taken."""

import attrs

from pvsim.units import Quantity, parameter

SEA_LEVEL_PRESSURE = 101_325.0


@attrs.frozen(kw_only=True)
class Site:
    """A place on Earth. North and east are positive."""

    latitude: Quantity = parameter("deg", min=-90, max=90)
    longitude: Quantity = parameter("deg", min=-180, max=180)
    altitude: Quantity = parameter("m", default="0 m", min=-500, max=9000)

    @property
    def _pressure(self) -> float:
        """That of the standard atmosphere, in Pa."""
        return float(SEA_LEVEL_PRESSURE * (1 - 2.25577e-5 * self.altitude.magnitude) ** 5.25588)
