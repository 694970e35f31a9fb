"""The CEC module database that pvlib ships."""

import functools
import importlib.util
import re
from pathlib import Path
from typing import Any

import pandas as pd

from pvsim.errors import ModelError, did_you_mean


def lookup(name: str) -> dict[str, Any]:
    """One module's row, by pvlib's spelling of its name or by the database's own."""
    rows, key = table(), _key(name)
    if key in rows.index:
        return dict(rows.loc[key])
    containing = [known for known in rows.index if key.lower() in known.lower()]
    hint = did_you_mean(key, containing or rows.index, most=5)
    if containing and not hint:
        hint = f" Names that contain it: {', '.join(containing[:5])}."
    raise ModelError(
        f"{name!r} is not in the CEC database."
        + (hint or " pvlib.pvsystem.retrieve_sam('CECMod').columns lists the names.")
    )


@functools.cache
def table() -> pd.DataFrame:
    # Found without importing pvlib, which a run on plane-of-array data has no other use for.
    spec = importlib.util.find_spec("pvlib")
    files = Path(spec.origin).parent.glob("data/*cec-modules*.csv") if spec and spec.origin else []
    newest = max(files, default=None)
    if newest is None:
        raise ModelError("pvlib's CEC database was not found. Reinstall pvlib.")
    rows = pd.read_csv(newest, index_col=0, skiprows=[1, 2]).rename(index=_key)
    return rows[~rows.index.duplicated()]


def _key(name: str) -> str:
    return re.sub(r'[ \-.()\[\]:+/",]', "_", name.strip())
