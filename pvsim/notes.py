"""The record of repairs and guesses that travels with weather and results."""

import re
from collections.abc import Iterable

import attrs


@attrs.frozen(kw_only=True)
class Note:
    """One repair or assumption.

    Attributes:
        kind: A key for programs. These keep their meaning, and others may change: `"impossible"`,
            `"clipped"`, `"missing"`, `"bridge"`, `"restart"`, `"power_cap"`, `"sky"`, and for a fit
            `"inseparable"`, `"clock"` and `"bound"`.
        message: The same for people.
        count: How many rows or gaps it concerns; 0 when it holds for the whole run.
    """

    kind: str
    message: str
    count: int = attrs.field(default=0, converter=int)

    def __str__(self) -> str:
        return f"{self.message} ({self.count:,}×)" if self.count else self.message


def merged(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each distinct note once, with its counts added up."""
    counts: dict[tuple[str, str], int] = {}
    for note in notes:
        counts[note.kind, note.message] = counts.get((note.kind, note.message), 0) + note.count
    return tuple(Note(kind=k, message=m, count=n) for (k, m), n in counts.items())


def telling(notes: Iterable[Note]) -> list[Note]:
    """The notes without those that say a column was read under its own name."""
    return [note for note in notes if not re.fullmatch(r"(\w+) was read as \1", note.message)]
