"""The one check of weather against physics: its sensors, its air, its clock and its light."""

import datetime
from collections.abc import Collection

import attrs
import numpy as np

from pvsim.notes import warn_of
from pvsim.weather import atmosphere, brightness, components, nights, sensors, timing
from pvsim.weather.data import InputKind, WeatherData
from pvsim.weather.sunlit import sample


def checked(
    data: WeatherData,
    input_kind: InputKind,
    *,
    only: Collection[str] | None = None,
    shifted: datetime.timedelta = datetime.timedelta(0),
) -> WeatherData:
    """The weather with its repairs and a note for each finding. New warnings are raised.

    The order matters: a dead sensor would pass for a wrong clock, and a wrong clock for wrong
    light.

    Args:
        data: The weather, screened column by column.
        input_kind: Its form, which decides the remedies. A table in memory may be made up for
            a study, so the values of a sensor that seems dead are kept.
        only: The columns that are new. Otherwise all are.
        shifted: What the user has added to the stamps, which an offered shift must include.
    """
    new = [name for name in data.names() if only is None or name in only]
    judged = new
    if input_kind != "file":  # No law reads temp_module, and a fit screens it against its model.
        judged = [name for name in new if name != "temp_module" and not _is_made_up(data, name)]
    found = components.without_dead(data, judged, input_kind)
    found = sensors.without_dead(found, judged, input_kind)
    found = atmosphere.checked(found, new, judged, input_kind)
    found = nights.filled(_against_the_sun(found, judged, input_kind, shifted), judged)
    said = {(note.kind, note.message) for note in data.notes}
    notes = [n for n in found.notes[len(data.notes) :] if (n.kind, n.message) not in said]
    warn_of(notes)
    return attrs.evolve(found, notes=(*data.notes, *notes))


def _is_made_up(data: WeatherData, name: str) -> bool:
    """Whether a column is constant or moves in steps, as in a study and never in nature."""
    values = data.values[name]
    for rows in (values[:2000], values):  # The first rows nearly always settle it.
        changes = (rows[1:] < rows[:-1]) | (rows[1:] > rows[:-1])
        if np.count_nonzero(changes[1:] & changes[:-1]) >= 3:
            return False
    return True


def _against_the_sun(
    data: WeatherData, judged: list[str], input_kind: InputKind, shifted: datetime.timedelta
) -> WeatherData:
    rows = sample(data)
    new = [name for name in (rows.light if rows else ()) if name in judged]
    if rows is None or not new or any(n.warning and n.kind == "clock" for n in data.notes):
        return brightness.beside_the_front(data, judged, input_kind)
    if late := rows.sun and timing.finding(data, rows, input_kind, shifted):
        data = data.noting(late)
    findings = {} if late and late.warning else brightness.findings(rows, new, input_kind)
    if not findings and not late and set(new) - {"poa_global"}:
        findings = components.contradictions(rows, input_kind)
    for name, note in findings.items():
        data = data.noting(note, about=name)
    return brightness.beside_the_front(data, judged, input_kind)
