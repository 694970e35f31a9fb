"""What a run gives, and its file."""

from pvsim.results.result import Result
from pvsim.results.state import State

__all__ = ["Result", "State"]
