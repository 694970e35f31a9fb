"""pvsim as the thermal model of a larger yield engine."""

from pvsim.adapters.chain import modelchain
from pvsim.adapters.sam import sam_inputs

__all__ = ["modelchain", "sam_inputs"]
