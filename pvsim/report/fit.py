"""The report of a fit."""

import math

from pvsim.calibration.outcome import Fit
from pvsim.plot.style import sentence, signs, words
from pvsim.report import basis, run
from pvsim.report.blocks import Headline, Listing, Page, Section, Table, number
from pvsim.results.summary import DAYLIGHT

_ERRORS = {"mbe": "Bias", "mae": "MAE", "rmse": "RMSE", "crmse": "Centred RMSE"}

HELD_OUT = "Held-out rows are predicted by a fit that did not see them."


def page(fit: Fit) -> Page:
    sections = [
        Section("The fit", [findings(fit), parameters(fit), _scores(fit)]),
        Section("Against measurements", [*run.agreement(fit), *run.over_time(fit.result)]),
        run.heat_section(fit.result),
        basis.model_section(fit.result, "The calibrated model"),
        basis.assumptions_section(fit.result),
    ]
    return Page(
        "Calibration of a thermal model", basis.facts(fit.result), _headlines(fit), sections
    )


def findings(fit: Fit) -> Listing | None:
    notes = [str(note) for note in fit.notes]
    return Listing("What the fit found and left out", notes) if notes else None


def parameters(fit: Fit) -> Table:
    rows = [
        (path, signs(row.unit), *map(significant, (row.value, row.low, row.high, row.start)))
        for path, row in fit.parameters.iterrows()
    ]
    head = ("Parameter", "Unit", "Value", "95 % from", "to", "Start")
    return Table("Fitted parameters", head, rows, text_columns=2)


def significant(value: float) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if math.isnan(value) or abs(value) >= 1000:
        return number(value, 0)
    return f"{value:z.4g}".replace("-", "−")


def _scores(fit: Fit) -> Table:
    rows = [
        (sentence(words(kind)), period, number(row.n, 0), *(number(row[k], 2) for k in _ERRORS))
        for (kind, period), row in fit.scores.iterrows()
        if row.n
    ]
    head = ("Prediction", "Period", "Rows", *(f"{name} (K)" for name in _ERRORS.values()))
    caption = f"Predicted less measured. Day is more than 50 W/m² on the front. {HELD_OUT}"
    return Table("Errors", head, rows, caption, text_columns=2)


def _headlines(fit: Fit) -> list[Headline]:
    frame = fit.to_frame()
    used, measured = frame["fitted"], frame["measured"].notna()
    dark = fit.result.to_frame()["poa_global"][used].max() <= DAYLIGHT
    period = "night" if dark else "day"
    held, own = (fit.scores.loc[(kind, period)] for kind in ("held_out", "predicted"))
    return [
        Headline(number(held.rmse, 2), "K", f"RMSE by {period}, held out"),
        Headline(number(held.mbe, 2, "+"), "K", f"Bias by {period}, held out"),
        Headline(number(own.rmse, 2), "K", f"RMSE by {period}, as fitted"),
        Headline(number(held.mae, 2), "K", f"Mean absolute error by {period}, held out"),
        Headline(number(used.sum(), 0), "rows", f"Fitted, of {measured.sum():,} measured"),
        Headline(str(len(fit.parameters)), "", "Parameters fitted"),
    ]
