"""The pieces of an OpenSees model, and its static, modal and time-history analyses."""

import itertools

import numpy as np
import openseespy.opensees as ops
from scipy import signal

from benchmarks.opensees.motions import DT
from benchmarks.opensees.sizing import E

TAGS = itertools.count(1)


def add_node(*place, fixed=()):
    ops.node(tag := next(TAGS), *map(float, place))
    if fixed:
        ops.fix(tag, *fixed)
    return tag


def _hinge(joint, stiffness, strength, material, on_ground):
    """Return a node tied to `joint` by a yielding rotational spring, and (spring, yield rotation)."""
    end = add_node(*ops.nodeCoord(joint), fixed=(1, 1, 0) * on_ground)
    if not on_ground:
        ops.equalDOF(joint, end, 1, 2)
    tag, turn = next(TAGS), strength / stiffness
    if material == "steel":
        ops.uniaxialMaterial("Steel01", tag, strength, stiffness, 0.003)
    else:  # pinched, reloading towards the last peak, and unloading ever more softly
        backbone = [strength, turn, 1.15 * strength, turn + 0.04]
        ops.uniaxialMaterial(
            "Hysteretic", tag, *backbone, *np.negative(backbone).tolist(), 0.6, 0.4, 0.0, 0.0, 0.5
        )
    ops.element("zeroLength", tag, joint, end, "-mat", tag, "-dir", 3)
    return end, (tag, turn)


def add_member(ends, area, inertia, transform, material=None, strength=None, on_ground=False):
    """Add an elastic member, with a hinge at each end if it has a material; return the hinges."""
    hinges = []
    if material:
        stiffness = 60 * E * inertia / np.linalg.norm(np.subtract(*map(ops.nodeCoord, ends)))
        ends, hinges = zip(
            *(
                _hinge(end, stiffness, strength, material, low)
                for end, low in zip(ends, (on_ground, False), strict=True)
            ),
            strict=True,
        )
    ops.element("elasticBeamColumn", next(TAGS), *ends, area, E, inertia, transform)
    return hinges


def set_analysis(kind, linear, handler="Plain"):
    ops.wipeAnalysis()
    ops.constraints(handler)
    ops.numberer("RCM")
    ops.system("BandGeneral" if linear else "ProfileSPD")
    ops.test("NormDispIncr", 1e-8, 25)
    ops.algorithm(*(("Linear", "-factorOnce") if linear else ("Newton",)))
    ops.integrator(*(("LoadControl", 1.0) if kind == "Static" else ("Newmark", 0.5, 0.25)))
    ops.analysis(kind)


def apply_load(forces):
    """Apply {node: force vector} statically, and return the pattern's tag."""
    ops.setTime(0.0)
    ops.timeSeries("Constant", tag := next(TAGS))
    ops.pattern("Plain", tag, tag)
    for node, force in forces.items():
        ops.load(node, *map(float, force))
    if ops.analyze(1) != 0:
        raise ArithmeticError("the static analysis failed")
    return tag


class Model:
    """The building now in OpenSees, which holds one at a time. It keeps its damage between shakes.

    `floors` are the nodes whose motion is reported. `damping` is Rayleigh's ratio. `lumps` gives each floor's
    {node: mass}, where that mass is not all at the reported node.
    """

    def __init__(
        self, floors, mass, height, damping, hinges=(), linear=True, spatial=False, isolated=False, lumps=None
    ):
        self.floors, self.hinges, self.linear, self.height = floors, hinges, linear, height
        self.dofs, self.handler = ((1, 2, 6), "Transformation") if spatial else ((1,), "Plain")
        set_analysis("Static", linear, self.handler)
        count = min(len(floors), 3) * len(self.dofs)
        omega = np.sqrt(ops.eigen(*["-fullGenLapack"] * (len(floors) < 8), count))
        self.facts = {"mass": mass, "height": height, "frequency": omega / (2 * np.pi)}
        low, high = omega[0], omega[-1]
        self.rayleigh = 2 * damping * np.array([0, 1 / high] if isolated else [low * high, 1] / (low + high))
        if not spatial:
            self._push(lumps or [{floor: one} for floor, one in zip(floors, mass, strict=True)])

    def _state(self, read):
        return [[read(floor, dof) for dof in self.dofs] for floor in self.floors]

    def _demand(self):
        """Return each storey's largest rotation over yield rotation, of the hinges in and around it."""
        return np.array(
            [max(abs(ops.basicDeformation(tag)[0]) / turn for tag, turn in own) for own in self.hinges]
        )

    def _push(self, lumps):
        """Find the storey stiffnesses, and any yield drifts, under first-mode loads that total 1 kN."""
        loads = {node: mass * ops.nodeEigenvector(node, 1, 1) for own in lumps for node, mass in own.items()}
        force = np.array([sum(loads[node] for node in own) for own in lumps])
        scale = 1e3 / force.sum()
        force *= scale
        pattern = apply_load({node: (one * scale, 0, 0) for node, one in loads.items()})
        drift = np.diff(np.ravel(self._state(ops.nodeDisp)), prepend=0)
        self.facts["stiffness"] = np.cumsum(force[::-1])[::-1] / drift
        if self.hinges:
            self.facts["yield_drift"] = drift / self.height / self._demand()
        ops.remove("loadPattern", pattern)
        ops.analyze(1)

    def _step(self, dt, depth=0):
        if ops.analyze(1, dt) != 0:
            if depth == 4:
                raise ArithmeticError("no convergence")
            for _ in range(4):
                self._step(dt / 4, depth + 1)

    def shake(self, ground):
        """Return the response to `ground`, of shape (time,) or (time, 2), and bring the building to rest."""
        ground = ground.reshape(len(ground), -1)
        steps = 4 if self.linear else 1  # Newmark lengthens a 5 Hz period by 0.05 % or 0.8 %
        ops.setTime(0.0)
        patterns = [next(TAGS) for _ in ground.T]
        fine = signal.resample_poly(ground, steps, 1)
        for axis, (tag, one) in enumerate(zip(patterns, fine.T, strict=True), start=1):
            ops.timeSeries("Path", tag, "-dt", DT / steps, "-values", *one.tolist())
            ops.pattern("UniformExcitation", tag, axis, "-accel", tag)
        ops.rayleigh(self.rayleigh[0], 0.0, self.rayleigh[1], 0.0)
        set_analysis("Transient", self.linear, self.handler)
        rows, demand = [], 0
        for sample in range(len(ground)):
            rows.append([self._state(ops.nodeDisp), self._state(ops.nodeAccel)])
            if self.hinges and sample % 4 == 0:
                demand = np.maximum(demand, self._demand())
                if abs(rows[-1][0][-1][0]) > 0.1 * self.height.sum():
                    raise ArithmeticError("collapse")
            ops.analyze(steps, DT / steps) if self.linear else self._step(DT)
        for tag in patterns:
            ops.remove("loadPattern", tag)
        if not self.linear:
            ops.rayleigh(6 * self.facts["frequency"][0], 0.0, self.rayleigh[1], 0.0)
            for _ in range(300):
                self._step(0.02)
        displacement, acceleration = np.pad(np.swapaxes(rows, 0, 1), ((0, 0), (0, 0), (1, 0), (0, 0)))
        acceleration[:, :, : ground.shape[1]] += ground[:, None]
        if len(self.dofs) > 1:
            return self.facts | {"acceleration": acceleration, "displacement": displacement}
        rest = np.diff(np.ravel(self._state(ops.nodeDisp)), prepend=0) / self.height
        peak = np.abs(np.diff(displacement[..., 0])).max(axis=0) / self.height
        found = {
            "acceleration": acceleration[..., 0],
            "displacement": displacement[..., 0],
            "peak_drift": peak,
        }
        found["residual_drift"] = rest * (not self.linear)
        if self.hinges:
            found |= {"yielded": demand > 1, "ductility": peak / self.facts["yield_drift"]}
        return self.facts | found
