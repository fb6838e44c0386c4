"""What the optimiser needs of a likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from driftline._arrays import Array
from driftline.inference.cholesky import Tail


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """A cost, its gradient, and its Gauss-Newton Hessian or Fisher information.

    A `tail` names unknowns that are cheap to eliminate. A Hessian that is `kept` was built at other values.
    """

    cost: float
    gradient: Array
    hessian: Array
    tail: Tail | None = None
    kept: bool = False


class Likelihood(Protocol):
    """The cost -log p(records | unknowns), up to a constant."""

    def normal(self, values: Array) -> NormalEquations:
        """Return the normal equations at these unknowns."""

    def cost(self, values: Array) -> float:
        """Return the cost alone, which a likelihood may find sooner."""
        return self.normal(values).cost

    def nearby(self, values: Array, earlier: NormalEquations) -> NormalEquations:
        """Return the normal equations, with the Hessian of `earlier` ones if that saves time."""
        return self.normal(values)


@dataclass(frozen=True)
class FunctionLikelihood(Likelihood):
    """The likelihood whose normal equations a function gives."""

    function: Callable[[Array], NormalEquations]

    def normal(self, values: Array) -> NormalEquations:
        return self.function(values)
