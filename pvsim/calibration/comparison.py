"""Fitting many models to the same rows, and ranking them on days that they did not see."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pvsim import empirical, presets
from pvsim.calibration import logger, priors, uncertainty
from pvsim.calibration.fitting import calibrate
from pvsim.calibration.free import Bounds, Wanted, bounds_of
from pvsim.calibration.metrics import errors
from pvsim.calibration.options import Options, Rows
from pvsim.calibration.outcome import Fit
from pvsim.engine import light
from pvsim.errors import Error, FitError, did_you_mean
from pvsim.faces import record
from pvsim.monitoring import rows as screening
from pvsim.network import ThermalNetwork
from pvsim.network.model import Model, is_model
from pvsim.notes import Note, warn_of
from pvsim.progress import counted
from pvsim.units import Floats, tree
from pvsim.weather import Weather
from pvsim.weather.sensors import Mask
from pvsim.weather.weather import as_weather

_FUENTES_ROWS = 20_000  # It steps row by row in Python, and a fit runs it some twenty times.
_LEAST_GAIN = 0.01  # In K: a smaller gain is a tie, however sure it is.


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Comparison:
    """Models ranked by their error on held-out days.

    Attributes:
        table: By model, best first: the number of `free` parameters; the held-out `rmse`, `mae`,
            `mbe` and `crmse` in K over `n` rows; and `rmse_unfitted`, that of the model as given.
            Then how far its RMSE lies `behind` the first's, from `behind_low` to `behind_high`
            as `difference` gives them, and whether it `ties` with the first.
        fits: Each model's `Fit`, in the same order.
        notes: The rows that were left out for all, the models that could not be fitted, and the
            parameters that set two like models apart and were not fitted.
    """

    table: pd.DataFrame
    fits: dict[str, Fit]
    notes: tuple[Note, ...]
    _squares: pd.DataFrame = attrs.Factory(pd.DataFrame)
    """For each block of days, each model's sum of squared errors over all the rows' count."""
    _shares: Floats = attrs.Factory(lambda: np.empty(0))
    """Each block's share of the rows."""

    def difference(self, model: str, other: str) -> pd.Series:
        """The held-out RMSE of `model` less that of `other`, in K.

        Its `value`, and the `low` and `high` ends of a 95 % interval from a jackknife over blocks
        of whole days. An interval that holds zero means that the data shows no real difference.
        """
        for name in (model, other):
            if name not in self.fits:
                raise FitError(f"No model is named {name!r}.{did_you_mean(name, self.fits)}")
        squares, count = self._squares[[model, other]].to_numpy(), len(self._shares)
        whole = squares.sum(axis=0)
        without = np.sqrt(np.maximum(whole - squares, 0) / (1 - self._shares[:, None])) @ [1, -1]
        value = np.sqrt(whole) @ [1, -1]
        width = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * without.var())
        return pd.Series({"value": value, "low": value - width, "high": value + width})

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:z.2f}".format, index_names=False)
        notes = [f"- {note}" for note in self.notes]
        return "\n".join(
            ["Error in the fitted rows of held-out days, in K", table, verdict(self), *notes]
        )


def verdict(comparison: Comparison) -> str:
    first, *others = map(str, comparison.table.index[comparison.table["ties"]])
    if others:
        return f"These tie for the least error: {', '.join([first, *others])}."
    return f"{first} has the least error, and no other model ties with it."


def compare(
    data: Weather | pd.DataFrame,
    models: Mapping[str, Model] | None = None,
    *,
    free: Wanted | None = None,
    doubts: priors.Uncertainties | None = None,
    rows: Rows = "day",
    progress: bool = False,
) -> Comparison:
    """Fit each model as `fit` does, and rank them.

    The usual models are `open_rack`, `extended_faiman`, `m2`, `m3`, `rooftop` if there is
    `poa_global`, and the empirical models. The slow `Fuentes` joins for up to 20,000 rows.

    Args:
        data: Weather with a `temp_module` column.
        models: By name; some presets and the empirical models unless given. The first that can
            be fitted decides which rows are sound and whether the clock is off, for all of them.
        free: As for `fit`. Each model has those of the paths that it knows.
        doubts: Likewise. Without `free`, this adds parameters to those that are usually fitted.
        rows: Those to fit and to score, as for `fit`.
        progress: Show a bar.
    """
    weather = as_weather(data)
    models = usual_models(weather) if models is None else models
    if not isinstance(models, Mapping):
        raise FitError("Give the models by name, as in {'rack': pvsim.presets.open_rack()}.")
    paths = dict.fromkeys(path for model in models.values() for path in _paths(model))
    bounds = None if free is None else bounds_of(free, paths)
    stated = priors.checked(doubts, paths | logger.ERRORS)
    fits, failures, shared = dict[str, Fit](), dict[str, Error](), Options(rows=rows)
    for name in counted(models, "Fitting", len(models), shown=progress, unit="models"):
        try:
            options = _options(models[name], shared, bounds, stated)
            fits[name] = found = calibrate(models[name], weather, options)
        except Error as error:
            failures[name] = error
            continue
        if len(fits) == 1:
            late = any(note.kind == "clock" for note in found.notes)
            late &= "clock_shift" in found.parameters.index
            shared = Options(rows=found._frame["fitted"], screen=False, clock_shift=late)
    if not fits:
        raise next(iter(failures.values()), FitError("There are no models to compare. Give one."))
    first = next(iter(fits.values()))
    notes = [note for note in first.notes if note.kind in ("left_out", "clock", "held_out")]
    notes += [Note(kind="failed", message=f"{n} was left out: {e}") for n, e in failures.items()]
    common = np.all([f._frame["fitted"] & f._frame["held_out"].notna() for f in fits.values()], 0)
    if common.sum() < 2:
        raise FitError("No rows have a held-out prediction from every model. Give more data.")
    table = pd.DataFrame([_scores(fits[n], models[n], common) for n in fits], list(fits))
    table = table.rename_axis("model").sort_values("rmse")
    delay = fits[table.index[0]].parameters["value"].get("clock_shift", np.inf)
    if shared.clock_shift and fits[table.index[0]] is not first and abs(delay) < logger.LATE:
        # What the first model took for a late clock, a better one explains.
        notes = [note for note in notes if note.kind != "clock"]
    ranked = {name: fits[name] for name in table.index}
    ranking = Comparison(table=table, fits=ranked, notes=(), **_by_block(fits, common))
    behind = pd.DataFrame([ranking.difference(name, table.index[0]) for name in ranked], [*ranked])
    table[["behind", "behind_low", "behind_high"]] = behind.to_numpy()
    table["ties"] = ~(behind["low"] > 0) | (behind["value"] < _LEAST_GAIN)
    warn_of(notes := notes + list(_untested(ranking, models, weather)))
    return attrs.evolve(ranking, notes=tuple(notes))


def _paths(model: Model) -> list[str]:
    """With those that follow from others, as a pitch does from a ground coverage ratio."""
    return [*(known := tree.parameters(model)), *known.unset] if is_model(model) else []


def _options(
    model: Model, shared: Options, free: Bounds | None, stated: priors.Uncertainties
) -> Options:
    known = [*_paths(model), *logger.ERRORS]
    # A network with inertia fits a small delay by default, as the first was free to do.
    may_lag = free is None and shared.is_usual(model) and shared.has_inertia(model)
    return attrs.evolve(
        shared,
        free=free and {path: free[path] for path in free if path in known},
        doubts={path: stated[path] for path in stated if path in known},
        clock_shift=shared.clock_shift or (None if may_lag else shared.clock_shift),
    )


def _untested(ranking: Comparison, models: Mapping[str, Model], data: Weather) -> Iterator[Note]:
    """For each user's model that has all the parameters of another: its own that stayed put."""
    yours, pairs = models.get("yours"), set()
    usual = usual_models(data, yours if isinstance(yours, ThermalNetwork) else None)
    for plain, name in itertools.permutations([n for n in models if n in ranking.fits], 2):
        if name != "yours" and models[name] == usual.get(name):
            continue
        theirs, own = (tree.describe(models[each].parameters) for each in (plain, name))
        fitted = [*ranking.fits[name].parameters.index]
        fitted += [path.replace(".model.", ".") for path in fitted]  # A sky's offset moves there.
        paths = [path for path in own if own[path] != theirs.get(path) and path not in fitted]
        alike = theirs.keys() <= own.keys() and type(models[plain]) is type(models[name])
        if paths and alike and (told := frozenset([plain, name])) not in pairs:
            pairs.add(told)
            value, low, high = ranking.difference(name, plain)
            ties = not (low > 0 or high < 0) or abs(value) < _LEAST_GAIN
            message = (
                f"{name} differs from {plain} in {', '.join(paths)}, which kept the given value "
                "and was not fitted. To test it, name it in doubts= or free= (--doubt, --free)"
            )
            is_network = isinstance(models[name], ThermalNetwork)
            yield Note(kind="untested", message=message, warning=bool(ties and is_network))


def usual_models(
    data: Weather | pd.DataFrame, network: ThermalNetwork | None = None
) -> dict[str, Model]:
    """The physical presets, and each empirical model as published and with inertia and a bias.

    Args:
        data: The weather that they are for.
        network: Your own, which comes first and lends the empirical models its array.
    """
    weather = as_weather(data)
    models: dict[str, Model] = {} if network is None else {"yours": network}
    array = None if light.is_given(record(weather)) else (network or presets.open_rack()).array
    for name in ("open_rack", "extended_faiman", "m2", "m3"):
        models[name] = getattr(presets, name)(array=array)
    if array is None:
        models["rooftop"] = presets.rooftop()
    extras = {"smoothing": empirical.ExponentialMean(), "offset": "0 K"}
    for name in ("Faiman", "Sandia", "PVsyst", "SamNoct", "Ross", "WM1", "WM2"):
        models[name] = getattr(empirical, name)(array=array)
        models[f"{name} + mean + offset"] = getattr(empirical, name)(array=array, **extras)
    models["Faiman + Prilliman"] = empirical.Faiman(array=array, smoothing=empirical.Prilliman())
    models["Faiman + sky"] = empirical.Faiman(array=array, sky_factor=0.76)
    if len(weather) <= _FUENTES_ROWS:
        models["Fuentes"] = empirical.Fuentes(array=array)
    return models


def _by_block(fits: dict[str, Fit], common: Mask) -> dict[str, Any]:
    days = screening.day_numbers(next(iter(fits.values())).result)[common]
    firsts = np.append(0, uncertainty.blocks(days, fewest=3))
    error = pd.DataFrame({n: f._frame["held_out"] - f._frame["measured"] for n, f in fits.items()})
    sums = pd.DataFrame(np.add.reduceat(error.to_numpy()[common] ** 2, firsts), columns=list(fits))
    return {"squares": sums / days.size, "shares": np.diff(firsts, append=days.size) / days.size}


def _scores(fit: Fit, given: Model, common: Mask) -> dict[str, float]:
    """On the rows that every model predicts."""
    measured, run = fit._frame["measured"].where(common), record(given.simulate(fit.result.weather))
    held_out, unfitted = (
        errors(predicted, measured, run.columns["poa_global"]).loc["all"]
        for predicted in (fit._frame["held_out"], run.columns["temp_module"])
    )
    scores = {"free": len(fit.parameters), **held_out[["rmse", "mae", "mbe", "crmse"]]}
    return scores | {"n": int(held_out["n"]), "rmse_unfitted": unfitted["rmse"]}
