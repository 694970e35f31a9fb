"""Solves `C dT/dt = net heat flow` by an exponential integrator. It sees SI floats alone.

The inputs are constant within a time step. Each flow is linearised about the step's mean state
(`tangents`), and the linear network is integrated exactly by one of two back ends (`dense`,
`sparse`). Newton's iteration relinearises until the means stay put (`newton`), and a step over
which the laws are too curved is cut into substeps (`substeps`). Flows are reported from their
tangents, so heat and stocks are conserved at any step.
"""

from pvsim.solver.layout import Layout
from pvsim.solver.newton import solve
from pvsim.solver.problem import (
    OUTSIDE,
    Band,
    Law,
    Mesh,
    Problem,
    Solution,
    States,
    Stats,
    Term,
    Unsolved,
)
from pvsim.solver.tables import is_dense

__all__ = [
    "OUTSIDE",
    "Band",
    "Law",
    "Layout",
    "Mesh",
    "Problem",
    "Solution",
    "States",
    "Stats",
    "Term",
    "Unsolved",
    "is_dense",
    "solve",
]
