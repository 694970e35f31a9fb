"""Questions that take several runs of a model to answer."""

from pvsim.studies.radiation import RadiationStudy, radiation_study

__all__ = ["RadiationStudy", "radiation_study"]
