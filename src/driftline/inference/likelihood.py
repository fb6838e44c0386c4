"""What the optimiser needs of a likelihood."""

from dataclasses import dataclass
from typing import Protocol

from driftline._arrays import Array


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """Cost (a negative log likelihood), its gradient and its Gauss-Newton Hessian."""

    cost: float
    gradient: Array
    hessian: Array


class Likelihood(Protocol):
    """-log p(records | unknowns), up to a constant."""

    def cost(self, values: Array) -> float:
        """Return it at these unknowns."""

    def normal(self, values: Array) -> NormalEquations:
        """Return it with its gradient and its Gauss-Newton Hessian."""
