"""What the optimiser needs of a likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from driftline._arrays import Array


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """A cost, its gradient, and its Gauss-Newton Hessian or Fisher information."""

    cost: float
    gradient: Array
    hessian: Array


class Likelihood(Protocol):
    """The cost -log p(records | unknowns), up to a constant."""

    def normal(self, values: Array) -> NormalEquations:
        """Return the normal equations at these unknowns."""

    def cost(self, values: Array) -> float:
        """Return the cost alone, which a likelihood may find sooner."""
        return self.normal(values).cost


@dataclass(frozen=True)
class FunctionLikelihood(Likelihood):
    """The likelihood whose normal equations a function gives."""

    function: Callable[[Array], NormalEquations]

    def normal(self, values: Array) -> NormalEquations:
        return self.function(values)
