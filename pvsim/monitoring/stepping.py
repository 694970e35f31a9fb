"""`Stepper(fit)`: the fitted model, with its cloud and with what its logger would read."""

import datetime
import math
from typing import Any

import numpy as np

from pvsim.empirical import FittedSky
from pvsim.faces import record
from pvsim.monitoring.logger import TREND, Calibrated
from pvsim.network import Stepper
from pvsim.network.wrapping import Filters, WrappingStepper
from pvsim.sinks import Sky
from pvsim.sky import CloudySwinbank
from pvsim.units import Value
from pvsim.weather import recent_cloud
from pvsim.weather.recent_cloud import LONGEST_ROW, UNKNOWN, Past

_EXTRAPOLATION = 300.0  # In s: how far a trend is carried forward, unless the steps are longer.


class FitStepper(WrappingStepper):
    """The site, the wind's height and the label are those of the fit's data, unless given."""

    _subject: Calibrated

    def _wrapped(
        self, inputs: tuple[str, ...], units: dict[str, str], options: dict[str, Any]
    ) -> Stepper:
        model, data = self._subject.model, self._subject.result.weather
        self._logger = record(self._subject)
        usual = {"site": data.site, "wind_height": data.wind_height, "label": data.label}
        options = options | {name: v for name, v in usual.items() if options.get(name) is None}
        skies = [sink.model for sink in getattr(model, "sinks", ()) if isinstance(sink, Sky)]
        skies = [sky.estimate if isinstance(sky, FittedSky) else sky for sky in skies]
        cloudy = [sky for sky in skies if isinstance(sky, CloudySwinbank)]
        self._finds_cloud = bool(cloudy) and "poa_global" in self._sources
        if any(sky.look_ahead for sky in cloudy):
            message = "This fit's cloud looks ahead, so the steps take its usual_cloud and differ"
            self._note("stepper", f"{message} from predict by up to some kelvin. Repeat the fit")
        if self._finds_cloud:
            units = units | {"recent_cloud": ""}
        return Stepper(model, inputs, units=units, **options)

    def _advance(
        self, seconds: float, row: dict[str, Any], kept: dict[str, Value]
    ) -> dict[str, Value]:
        more = {"recent_cloud": self._cloud(seconds, row, kept)} if self._finds_cloud else {}
        columns = self._inner.step(
            seconds if self._subject.result.transient else math.inf, **row, **more
        )
        shown, logger = columns[self._logger.column] + self._logger.sensor_offset, self._logger
        filters = Filters(kept, seconds, np.isfinite(shown))
        if logger.air_sensor_lag > 0:
            air = self._given("temp_air", row)
            lagged = filters.first_order("air", air, 60 * TREND)[1]
            shown = shown + logger.air_sensor_lag * (air - lagged) / TREND
        if logger.sensor_lag > 0:
            shown = filters.first_order("sensor", shown, 60 * logger.sensor_lag)[1]
        if logger.clock_shift:
            shown = self._delayed(shown, 60 * logger.clock_shift, filters)
        return columns | {"temp_sensor": shown}

    def _cloud(self, seconds: float, row: dict[str, Any], kept: dict[str, Value]) -> float:
        """All modules have one sky, which their mean irradiance shows."""
        if not isinstance(seconds, int | float | np.number) or not 0 < seconds < math.inf:
            return UNKNOWN
        light = np.ravel(self._given("poa_global", row))
        light = light[np.isfinite(light)]
        # The inputs of a long step, such as a host takes through a night, are those of its end.
        now, half = kept.get("seconds", 0.0) + seconds, min(seconds, LONGEST_ROW) / 2
        if isinstance(time := row.get("time"), datetime.datetime):  # Rows may have been skipped.
            now = max(now, kept.get("seconds", 0.0) + time.timestamp() - kept.get("time", math.inf))
            kept["time"] = time.timestamp()
        middle = now - half - kept.setdefault("first_middle", now - half)
        past = Past(**{name: kept[name] for name in Past._fields if name in kept})
        lights, times, lengths = np.array(
            [[light.mean() if light.size else np.nan, middle, seconds]]
        ).T
        cloud, past = recent_cloud.advance(lights, times, lengths, past)
        kept |= past._asdict() | {"seconds": now}
        return float(cloud[0])

    def _delayed(self, shown: Value, delay: float, filters: Filters) -> Value:
        """From the steps on each side of that time; for an early clock, from the last two."""
        if delay < -(reach := max(filters.seconds, _EXTRAPOLATION)):
            message = f"The logger's clock is {-delay / 60:.0f} min early, and a step cannot look"
            self._note("stepper", f"{message} ahead: temp_sensor is what it logged that long ago")
        if delay < -reach or math.isinf(filters.elapsed.min()):
            delay = 0.0
        ages, values = filters.history(max(delay, 0.0), shown=shown)
        if not delay or len(ages) < 2:
            return shown
        share = min((delay - ages[1]) / (ages[0] - ages[1]), 1.0)
        found = values[1] + share * (values[0] - values[1])
        return np.where(np.isnan(found) | ~filters.valid, shown, found)
