"""The modes as the records show them: where the base stands still in the model plus its fitted misfit."""

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.methods.likelihood.discrepancy import misfit_size
from driftline.methods.likelihood.fit import Fit
from driftline.methods.outcome import MOST_MODES, ModeEstimates, Uncertain
from driftline.signals.fourier import hats


def find_modes(fit: Fit, covariance: Array, highest: float) -> ModeEstimates:
    """Return the first mode and others up to `highest` Hz, stopping at one that the records do not show."""
    modes = fit.model.modes(fit.structural)
    natural = 2 * np.pi * modes.frequency
    gaps = np.diff(natural, prepend=0.0)
    rows = []
    for mode in range(min(max(int(np.sum(modes.frequency <= highest)), 1), MOST_MODES)):
        damping = min(modes.damping[mode], 0.9)
        guess = natural[mode] * (np.sqrt(1 - damping**2) + 1j * damping)
        root, gradient = _root(fit, guess)
        if abs(root - guess) < 0.45 * gaps[mode]:
            by_frequency, ratio = (gradient / root).real, root.imag / abs(root)
            by_damping = gradient.imag / abs(root) - ratio * by_frequency
            spread = [np.sqrt((one @ covariance @ one).clip(1e-24)) for one in (by_frequency, by_damping)]
            rows.append([np.log(abs(root) / (2 * np.pi)), spread[0], *_positive(ratio, spread[1])])
        elif mode == 0:
            rows.append([np.log(modes.frequency[0]), 0.2, damping, damping])
        else:
            break
    frequency, ratios = np.array(rows).T.reshape(2, 2, -1)
    return ModeEstimates(Uncertain(*frequency), Uncertain(*ratios), modes.shape[:, : len(rows)])


def _positive(mean: float, deviation: float) -> tuple[float, float]:
    """Return the mean of a Gaussian that is known to be positive, and a deviation no smaller than its own."""
    score = mean / deviation
    shift = deviation * np.sqrt(2 / np.pi) / special.erfcx(-min(score, 20) / np.sqrt(2))
    return mean + shift, max(deviation, -mean)


def _root(fit: Fit, guess: complex) -> tuple[complex, Array]:
    """Solve 1 / H_top + misfit = 0 for omega near `guess` by Newton's method; return it and its gradient."""
    model, extra, values = fit.model, fit.objective.discrepancy, fit.posterior.values
    assert extra is not None
    system, top, shown = model.system(values), model.dofs.top, float(extra.at_base.any())
    columns = len(model.parameters) + extra.misfit_columns[:, 0, :, extra.at_base.argmax()]
    misfit = values[columns] @ np.array([1, 1j])

    def weights(omega: complex) -> Array:
        """The weight of each knot's misfit, continued off the real axis along the chord across the peak."""
        reach = max(abs(omega.imag), 0.02 * abs(omega))
        points = np.abs(omega.real + reach * np.array([-1.0, 0.0, 1.0])) + 1e-9 * reach
        below, at, above = hats(points, extra.knots) * misfit_size(model, values, points)
        return shown * (at + 1j * omega.imag * (above - below) / (2 * reach))

    def base(omega: complex) -> complex:
        return complex(1 / system.transfer(top, np.array([omega])).item() + weights(omega) @ misfit)

    root, nudge = guess * (1 + 1e-4), 1e-5 * abs(guess)
    for _ in range(25):
        slope = (base(root + nudge) - base(root - nudge)) / (2 * nudge)
        step = -base(root + 1e-3j * nudge) / slope
        root += (step + 1e-3j * nudge) * min(1.0, 0.1 * abs(guess) / max(abs(step), 1e-300))
        if abs(step) < 1e-2 * nudge:
            break
    else:
        return complex(np.inf), np.zeros(len(values))
    beside = np.array([root + nudge])
    jacobian = model.jacobian(values, top)(beside, np.ones((1, 1)))[:, 0, 0]
    gradient = np.zeros(len(values), complex)
    gradient[: len(jacobian)] = -jacobian / system.transfer(top, beside).item() ** 2
    gradient[columns] = weights(root)[:, None] * np.array([1, 1j])
    return root, -gradient / slope
