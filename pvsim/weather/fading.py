"""The exponential moving average, for rows of any length."""

import numpy as np

from pvsim.units import Floats


def moving_average(values: Floats | float, fading: Floats, first: float = 0.0) -> Floats:
    """`y[0] = first` and `y[i+1] = fading[i] y[i] + (1 − fading[i]) values[i]`."""
    from scipy.linalg.blas import dtbsv

    # The recurrence is a banded triangular system, which BLAS solves without a Python loop.
    band = np.zeros((2, len(fading) + 1), order="F")
    band[1, :-1] = -fading
    side = np.append(first, (1 - fading) * values)
    return np.asarray(dtbsv(1, band, side, lower=1, diag=1, overwrite_x=1))
