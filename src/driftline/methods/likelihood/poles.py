"""The modes as the records show them: where the base stands still in the model plus its fitted misfit."""

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.inference.projection import invert
from driftline.methods.likelihood.discrepancy import misfit_size
from driftline.methods.likelihood.fit import Fit
from driftline.methods.likelihood.thresholds import CLOCK_DEVIATION
from driftline.methods.outcome import MOST_MODES, OWN_SHARE, ModeEstimates, Uncertain
from driftline.signals.fourier import hats


def find_modes(fit: Fit, covariance: Array, highest: float) -> ModeEstimates:
    """Return each motion's first mode, and others up to `highest` Hz until the records do not show one."""
    modes, shares = fit.model.modes(fit.structural), fit.model.shares(fit.structural)
    natural, is_own = 2 * np.pi * modes.frequency, shares > OWN_SHARE
    firsts = is_own.argmax(axis=0)
    gaps = np.diff(natural, prepend=0.0)
    if len(firsts) > 1:  # coupled modes may have their nearest neighbour above
        gaps = np.minimum(gaps, np.diff(natural, append=np.inf))
    rows, ended = {}, np.zeros(len(firsts), bool)
    for mode, frequency in enumerate(modes.frequency):
        if mode not in firsts and (frequency > highest or mode >= MOST_MODES or ended[is_own[mode]].any()):
            continue
        damping = min(modes.damping[mode], 0.9)
        guess = natural[mode] * (np.sqrt(1 - damping**2) + 1j * damping)
        root, gradient = _root(fit, guess)
        if abs(root - guess) < 0.45 * gaps[mode]:
            by_frequency, ratio = (gradient / root).real, root.imag / abs(root)
            by_damping = gradient.imag / abs(root) - ratio * by_frequency
            spread = [np.sqrt((one @ covariance @ one).clip(1e-24)) for one in (by_frequency, by_damping)]
            spread[0] = np.hypot(spread[0], CLOCK_DEVIATION / 2)
            rows[mode] = [np.log(abs(root) / (2 * np.pi)), spread[0], *_positive(ratio, spread[1])]
        elif mode in firsts:
            rows[mode] = [np.log(frequency), 0.2, damping, damping]
        else:
            ended |= is_own[mode]
    table, kept = np.array(list(rows.values())).T, list(rows)
    return ModeEstimates(Uncertain(*table[:2]), Uncertain(*table[2:]), modes.shape[:, kept], shares[kept])


def _positive(mean: float, deviation: float) -> tuple[float, float]:
    """Return the mean of a Gaussian that is known to be positive, and a deviation no smaller than its own."""
    score = mean / deviation
    shift = deviation * np.sqrt(2 / np.pi) / special.erfcx(-min(score, 20) / np.sqrt(2))
    return mean + shift, max(deviation, -mean)


def _root(fit: Fit, guess: complex) -> tuple[complex, Array]:
    """Solve det(H_top^-1 + misfit) = 0 for omega near `guess` by Newton's method; return it and its gradient.

    That matrix B is the base's motion for a unit motion of the top. With its null vectors l and r, a change
    moves the root by -l dB r / (l dB/d omega r).
    """
    model, extra, values = fit.model, fit.objective.discrepancy, fit.posterior.values
    assert extra is not None
    system, top, sensors = model.system(values), model.dofs.top, fit.sensors
    # The base's motion that suits the misfit of its sensors best.
    to_base = np.linalg.pinv(sensors.rows(model.dofs)[:, : len(top)] * extra.at_base[:, None])
    misfit = to_base @ extra.misfit(values[len(model.parameters) :])

    def weights(omega: complex) -> Array:
        """The misfit's weight (knot, input), continued off the real axis along the peak's chord."""
        reach = max(abs(omega.imag), 0.02 * abs(omega))
        points = np.abs(omega.real + reach * np.array([-1.0, 0.0, 1.0])) + 1e-9 * reach
        below, at, above = hats(points, extra.knots)[:, :, None] * misfit_size(model, values, points)[:, None]
        return at + 1j * omega.imag * (above - below) / (2 * reach)

    def ideal(omega: complex) -> Array:
        return invert(system.transfer(top, np.array([omega])))[0]

    def base(omega: complex) -> Array:
        return ideal(omega) + np.einsum("kj,kij->ij", weights(omega), misfit)

    root, nudge = guess * (1 + 1e-4), 1e-5 * abs(guess)
    for _ in range(25):
        here = base(root + 1e-3j * nudge)
        left, _, right = np.linalg.svd(here)
        left, right = left[:, -1].conj(), right[-1].conj()
        slope = left @ (base(root + nudge) - base(root - nudge)) @ right / (2 * nudge)
        step = -left @ here @ right / slope
        root += (step + 1e-3j * nudge) * min(1.0, 0.1 * abs(guess) / max(abs(step), 1e-300))
        if abs(step) < 1e-2 * nudge:
            break
    else:
        return complex(np.inf), np.zeros(len(values))
    inverse = ideal(root + nudge)
    by_model = model.jacobian(values, top)(np.array([root + nudge]), (inverse @ right)[None])[:, :, 0]
    gradient = np.zeros(len(values), complex)
    gradient[: len(by_model)] = -by_model @ (left @ inverse)
    by_misfit = np.einsum("kj,j,p,c->kjpc", weights(root), right, [1, 1j], left @ to_base)
    gradient[len(by_model) + extra.misfit_columns] = by_misfit
    return root, -gradient / slope
