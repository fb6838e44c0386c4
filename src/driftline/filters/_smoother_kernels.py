"""The backward pass of the smoothers, in the modified Bryson-Frazier form.

It carries the gradient and the information that later measurements hold about the next predicted state.
This gives the Rauch-Tung-Striebel estimates without inverting a predicted covariance, which is singular or
nearly so whenever few noises drive many states.
"""

import numpy as np

from driftline._arrays import Array
from driftline.filters._buffers import SmootherBuffer
from driftline.filters._linalg import (
    add_product,
    add_symmetric_part,
    allocating_kernel,
    assign_vector,
    multiply,
)


@allocating_kernel
def sweep_back(
    trace: SmootherBuffer,
    first: int,
    revised_until: int,
    stop: int,
    gradient: Array,
    information: Array,
    means: Array,
    covariances: Array,
) -> None:
    """Set ``x += M' g`` and ``P -= M' J M``, then ``g = W' z + E' g`` and ``J = W' W + E' J E``.

    g is the gradient and J the information; z, W, E and M are the first four fields of `trace`. The pass goes
    from sample ``stop - 1`` back to `first`, and changes x and P only before `revised_until`.
    """
    product, square = np.empty(information.shape), np.empty(information.shape)
    earlier = np.empty(len(gradient))
    for k in range(stop - 1, first - 1, -1):
        if k < revised_until:
            lagged = trace.lagged_covariances[k]
            add_product(lagged.T, gradient, means[k])
            multiply(information, lagged, product)
            multiply(lagged.T, product, square)
            add_symmetric_part(square, -1.0, covariances[k])
        observation, transition = trace.whitened_observations[k], trace.error_transitions[k]
        earlier[:] = 0.0
        add_product(observation.T, trace.whitened_innovations[k], earlier)
        add_product(transition.T, gradient, earlier)
        assign_vector(earlier, gradient)
        multiply(information, transition, product)
        multiply(transition.T, product, information)
        multiply(observation.T, observation, square)
        add_symmetric_part(square, 1.0, information)
