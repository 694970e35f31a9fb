"""The bar for tracing rays."""

from collections.abc import Iterator, Sequence

from pvsim.progress import T, within_a_run


def shown(steps: Sequence[T], unit: str) -> Iterator[T]:
    return within_a_run(steps, "Tracing rays", unit)
