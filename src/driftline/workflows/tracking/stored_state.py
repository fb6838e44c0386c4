"""The schema of a tracker's state in a checkpoint. Its keys are part of the format, and no name in the code.

A belief is a Gaussian over the blocks listed in "unknowns", and then over two copies of the stiffnesses
and of any centres of stiffness.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array, finite_differences
from driftline.errors import InputError
from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.methods.tracking.gaussian import Gaussian
from driftline.methods.tracking.model import TrackedModel
from driftline.methods.tracking.noise import WindowNoise
from driftline.methods.tracking.state import JumpCandidate, Moment, TrackerState
from driftline.methods.tracking.tracker import RecursiveEstimator

Stored = dict[str, Any]

# The keys that hold a number or an array, and the attribute of `TrackerState` that each fills.
_PLAIN = {
    "samples": "samples", "offset": "offset", "squares": "squares", "received": "received", "begun": "begun",
    "baseline": "baseline", "declared": "declared", "resumed": "resumed", "informed": "informed",
    "tried": "tried", "informed_level": "informed_level", "tried_level": "tried_level", "energy": "energy",
    "informed_energy": "informed_energy", "misfit": "misfit", "calm": "calm",
    "baseline_level": "baseline_level",
}  # fmt: skip
_MATCHED_MODES = 4  # version 1 raised the frequencies up to this mode
_FAR = 0.1  # a rise of the second frequency that no error of the masses explains
_CLOSE = 0.002  # a relative error that no tracker would notice


def to_stored(tracker: RecursiveEstimator) -> Stored:
    """Return the state as plain values and arrays."""
    state, jump = tracker.state, tracker.state.candidate

    def noise(one: WindowNoise) -> Stored:
        return {"floor": one.floor, "misfit": one.misfit}

    def moment(one: Moment) -> Stored:
        belief = {"mean": one.belief.mean, "covariance": one.belief.covariance}
        return {"end": one.end, "belief": belief, "paces": one.paces}

    return {key: getattr(state, name) for key, name in _PLAIN.items()} | {
        "unknowns": tracker.model.parameters.name.tolist(),
        "noise": state.noise and noise(state.noise),
        "noises": [noise(one) for one in state.noises],
        "moments": [moment(one) for one in state.moments],
        "suspicion": jump and {"noticed": jump.noticed, "anchor": moment(jump.anchor), "point": jump.point},
    }


def from_stored(stored: Stored, model: TrackedModel) -> TrackerState:
    """Invert `to_stored`."""
    if stored["unknowns"] != model.parameters.name.tolist():
        raise InputError("The checkpoint holds the unknowns of another model. Start again in another folder.")

    def noise(one: Stored) -> WindowNoise:
        return WindowNoise(one["floor"], one["misfit"])

    def moment(one: Stored) -> Moment:
        return Moment(one["end"], Gaussian(one["belief"]["mean"], one["belief"]["covariance"]), one["paces"])

    jump = stored["suspicion"]
    return TrackerState(
        **{name: stored[key] for key, name in _PLAIN.items()},
        noise=stored["noise"] and noise(stored["noise"]),
        noises=[noise(one) for one in stored["noises"]],
        moments=[moment(one) for one in stored["moments"]],
        candidate=jump and JumpCandidate(jump["noticed"], moment(jump["anchor"]), jump["point"]),
    )


def from_version_1(stored: Stored, model: TrackedModel) -> TrackerState:
    """Read a state whose model was a plain chain, with one log factor that raised its higher frequencies.

    Its unknowns were the stiffnesses, damping, masses, that factor and the gains. The stiffnesses and their
    copies all move by one step, so every change since the start is kept.
    """
    names, jump = model.parameters.name, stored["suspicion"]
    blocks = [model.parameters.where(name) for name in ("stiffness", "damping", "mass", "gain")]
    kept = np.concatenate([*blocks, model.size + np.arange(2 * model.count)])
    raised = sum(map(len, blocks[:3]))
    # From the old vector to the new, and from the step of the model's unknowns to the new.
    placed = np.insert(np.eye(len(names) + 2 * model.count)[:, kept], raised, 0, axis=1)
    stepped = np.vstack([np.eye(model.size), *[np.eye(model.count, model.size)] * 2])
    if stored["moments"]:
        latest = stored["moments"][-1]["belief"]["mean"]
        step = _same_modes(model, (placed @ latest)[: model.size], latest[raised])
        for belief in [one["belief"] for one in stored["moments"] + ([jump["anchor"]] if jump else [])]:
            belief["mean"] = placed @ belief["mean"] + stepped @ step.mean
            belief["covariance"] = (
                placed @ belief["covariance"] @ placed.T + stepped @ step.covariance @ stepped.T
            )
        if jump:
            jump["point"] = placed @ jump["point"] + stepped @ step.mean
    return from_stored(stored | {"unknowns": names.tolist(), "baseline_level": 0.0}, model)


def _same_modes(model: TrackedModel, chain: Array, raised: float) -> Gaussian:
    """Return the step from a `chain` to the model with its raised frequencies and its first mode's shape."""
    prior, raised = model.parameters, raised * (not model.structure.is_site)
    # A chain that was far from the building also bent its masses, damping and gains to make up for that.
    wrong, known = min(abs(raised) / _FAR, 1.0), np.isin(prior.name, ["mass", "damping", "gain"])
    deviation = np.sqrt(prior.covariance().diagonal()) * np.where(known, wrong, not model.structure.is_site)
    mean = chain + known * wrong * (prior.mean - chain)
    loose = replace(prior, mean=mean, deviation=deviation + 1e-9, linked={}, sizes={})

    def modes(values: Array) -> Array:
        system = model.system(values)
        return np.append(system.vectors[:, 0] / system.vectors[-1, 0], np.log(system.omega[:_MATCHED_MODES]))

    order = np.log2(np.arange(len(model.system(chain).omega))[:_MATCHED_MODES] + 1)
    target, scatter = modes(chain), np.full(len(modes(chain)), np.hypot(_CLOSE, raised))
    target[-len(order) :] += raised * order
    scatter[-len(order)] = _CLOSE

    def normal(values: Array) -> NormalEquations:
        residual, jacobian = (
            (modes(values) - target) / scatter,
            finite_differences(modes, values).T / scatter,
        )
        return NormalEquations(float(residual @ residual / 2), jacobian @ residual, jacobian @ jacobian.T)

    fitted = minimise(FunctionLikelihood(normal), loose, chain, 100, 1e-3)
    return Gaussian(fitted.values - chain, fitted.spread)
