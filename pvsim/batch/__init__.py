"""Many runs at once: weather files × scenarios × parameter values."""

from pvsim.batch.run import run_batch

__all__ = ["run_batch"]
