"""A run's time series as one table, for a CSV file."""

import pandas as pd

from pvsim.results import Result


def table(result: Result) -> pd.DataFrame:
    """The columns of the whole array, and then those of each side."""
    sides = [side.to_frame().add_prefix(f"{name}.") for name, side in result.sides.items()]
    return pd.concat([result.to_frame(), *sides], axis=1).rename_axis("time")
