"""The report of a comparison."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pvsim.calibration.comparison import Comparison
from pvsim.plot import style
from pvsim.report import basis, fit, run
from pvsim.report.blocks import Headline, Listing, Page, Section, Table, number, picture

_COLUMNS = {
    "free": "Fitted parameters",
    "rmse": "RMSE (K)",
    "mae": "MAE (K)",
    "mbe": "Bias (K)",
    "crmse": "Centred RMSE (K)",
    "rmse_unfitted": "RMSE unfitted (K)",
}


def page(comparison: Comparison) -> Page:
    table, (name, best) = comparison.table, next(iter(comparison.fits.items()))
    chart = picture(
        "Error on held-out days",
        f"Daytime rows; less is better. {fit.HELD_OUT}",
        lambda ax: _ranking(table, ax),
        height=0.9 + 0.21 * max(len(table), 3),
    )
    notes = [str(note) for note in comparison.notes]
    own = [fit.findings(best), fit.parameters(best), *run.agreement(best)]
    sections = [
        Section("Ranking", [chart, _scores(table), Listing("Notes", notes) if notes else None]),
        Section(f"The best model: {name}", [*own, *run.over_time(best.result)]),
        basis.model_section(best.result, "The best model's description"),
        Section("The other models", _others(comparison)),
        basis.assumptions_section(best.result),
    ]
    facts = basis.facts(best.result)
    return Page("Comparison of thermal models", facts, _headlines(table), sections)


def _headlines(table: pd.DataFrame) -> list[Headline]:
    unfitted = table["rmse_unfitted"].sort_values()
    best, rows = table.iloc[0], table["n"].iloc[0]
    return [
        Headline(number(best["rmse"], 2), "K", f"Least RMSE, held out: {best.name}"),
        Headline(number(unfitted.iloc[0], 2), "K", f"Least RMSE, unfitted: {unfitted.index[0]}"),
        Headline(str(len(table)), "", f"Models, each scored on the same {rows:,} daytime rows"),
    ]


def _ranking(table: pd.DataFrame, ax: Axes) -> None:
    y, fitted, unfitted = np.arange(len(table)), table["rmse"], table["rmse_unfitted"]
    bars = ax.barh(y, fitted, height=0.72, color=style.BLUE, label="Fitted")
    ax.bar_label(bars, fmt="%.2f", label_type="center", color="white", fontsize=7.5)
    (marks,) = ax.plot(unfitted, y, "D", color=style.ORANGE, markersize=4.5, label="Unfitted")
    names = (textwrap.shorten(str(name), 45, placeholder="…") for name in table.index)
    ax.set_yticks(y, [style.literal(name) for name in names])
    ax.set(ylim=(len(table) - 0.4, -0.6), xlabel="RMSE of module temperature (K)")
    style.finish(ax, [bars, marks]).grid(False, axis="y")


def _scores(table: pd.DataFrame) -> Table:
    rows = [
        (str(name), *(number(row[key], 0 if key == "free" else 2) for key in _COLUMNS))
        for name, row in table.iterrows()
    ]
    caption = "Predicted less measured. All but the last column are of held-out rows."
    return Table("Errors", ("Model", *_COLUMNS.values()), rows, caption)


def _others(comparison: Comparison) -> list[Table | Listing | None]:
    """Their fitted values, and each note that the rest of the page does not have."""
    (_, best), *others = comparison.fits.items()
    shown = {*comparison.notes, *best.result.notes}
    rows, concerned = [], dict[str, list[str]]()
    for name, each in others:
        values = (
            f"{path} = {fit.significant(row.value)} {style.signs(row.unit)}".strip()
            for path, row in each.parameters.iterrows()
        )
        rows.append((str(name), "; ".join(values)))
        for note in (*each.notes, *each.result.notes):
            if note not in shown:
                concerned.setdefault(str(note), []).append(str(name))
    notes = [(note, ", ".join(names)) for note, names in concerned.items()]
    return [
        Table("Fitted values", ("Model", "Parameters"), rows, text_columns=2) if rows else None,
        Table("Their own notes", ("Note", "Models"), notes, text_columns=2) if notes else None,
    ]
