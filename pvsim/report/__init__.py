"""One self-contained HTML page for a run, a fit or a comparison."""

from pvsim.report.writing import write_report

__all__ = ["write_report"]
