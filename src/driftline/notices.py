"""What a user is told beside a result. Programs act on a notice's code, and never on its text."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, get_args

Severity = Literal["note", "caution", "danger"]

# A code keeps its meaning in later releases. docs/notices.md lists this table.
CODES: dict[str, tuple[Severity, str]] = {
    # Records
    "reading": ("note", "Reading converted a record, or followed a convention of its format."),
    "step-overridden": ("caution", "The job's time step and the record's own differ."),
    "unit-overridden": ("caution", "The job's unit and the record's own differ."),
    "uncertain-gain": (
        "caution",
        "A record's sensitivity is in conflict, or a scale factor was not applied.",
    ),
    "uncertain-time": ("caution", "A record's time stamps are wrong, or disagree with its step."),
    "damaged-file": ("caution", "A file is cut off or damaged, and what is sound in it was read."),
    "channel-left-out": ("caution", "A channel, member or sheet of a file cannot be read."),
    "channel-number": ("caution", "A channel's number may not be that of the channel that was meant."),
    "job-encoding": ("note", "The job file is in a legacy code page, so names may come out wrong."),
    "alignment": ("caution", "The records differ in length, or their start times cannot be compared."),
    "orientation": ("caution", "A sensor's azimuth is unknown, or it cannot be rotated to an axis."),
    "plan-position": ("note", "A floor's twist cannot be separated from its translation."),
    "edges-unknown": ("caution", "The floors twist, but without their plan the edges' drift is not known."),
    "twist-suspected": (
        "caution",
        "Twist shows in the records but is not modelled, so intervals are widened.",
    ),
    "twist-left-out": ("caution", "The floors twist, but each direction was analysed by itself."),
    "assumed-reference": ("caution", "A sensor was taken as absolute, or as relative to the base."),
    "record-end": ("note", "The record ends before the window does."),
    "sensor-not-fitted": ("note", "The analysis has no use for a sound sensor."),
    "direction-left-out": ("caution", "One direction was not analysed."),
    "damaged-row": ("caution", "A row of a followed table cannot be read, or its time goes back."),
    "stream-interrupted": ("caution", "A live source cannot be reached, or has fallen silent."),
    "late-packets": ("caution", "Packets came too late to be used, or are stamped in the future."),
    "program-failed": ("caution", "The program that the monitor starts for an assessment failed."),
    # Sensor faults
    "gaps": ("caution", "Samples are missing, or were filled with zeros or a held value."),
    "clipping": ("caution", "A record reaches the limit of its sensor's range."),
    "spikes": ("caution", "A record has isolated spikes."),
    "dead-sensor": ("caution", "A record is empty, constant or only noise, wholly or for a time."),
    "unrelated-sensor": ("caution", "A record is not coherent with the others."),
    "duplicate-sensors": ("caution", "Several sensors hold the same record."),
    "reversed-polarity": ("caution", "A sensor's sign is opposite to that of the others."),
    "clock-offset": ("caution", "A record is early or late against the others."),
    "wrong-gain": ("caution", "A sensor's gain or unit differs from that of the others."),
    "wrong-level": ("caution", "A sensor's motion does not suit its level or depth."),
    "turned-sensor": ("caution", "A borehole sensor does not point to its listed azimuth."),
    "outlying-sensor": ("caution", "The fit explains one sensor far worse than the others."),
    "unchecked-sensors": ("note", "Sensors were not compared with each other, or only in part."),
    # Slips
    "implausible-height": ("danger", "A storey height looks like a total height, or is not in m."),
    "implausible-mass": ("caution", "A floor's mass does not suit a building of that size."),
    "implausible-step": ("danger", "The time step looks like a sampling rate, or is not in s."),
    "implausible-acceleration": ("danger", "The records are too strong for their unit to be right."),
    "implausible-period": ("danger", "The first period does not suit the building's height."),
    "implausible-drift": ("danger", "A drift or a strain is beyond what a structure survives."),
    "implausible-vs": ("danger", "A shear-wave velocity is that of no soil or rock."),
    # What the job leaves unsaid
    "assumed-masses": ("note", "No masses were given, so results are per kg of floor."),
    "assumed-heights": ("note", "No storey heights were given."),
    "assumed-damping": ("note", "No damping was given."),
    "assumed-stiffness": ("note", "No stiffness was given, so the first period is a typical one."),
    "assumed-load": ("note", "The load, or how it is spread over the height, was assumed."),
    "load-chosen": ("note", "The records show that the load was not ground shaking alone."),
    "assumed-base": ("note", "A channel was taken for the base, or files for set-ups, from their names."),
    "assumed-noise": ("note", "No sensor noise was given."),
    "fixed-base": ("note", "The building was not joined to the site through a foundation."),
    "soil-left-out": ("note", "The soil below the deepest sensor is not modelled."),
    "setting-ignored": ("note", "A setting of the job does not apply to this analysis."),
    # The fit
    "poor-fit": ("danger", "The model does not explain the records."),
    "no-model": ("danger", "No storey model fits, so only what the records show directly can be relied on."),
    "yielded": ("danger", "The building left its elastic range, so its stiffnesses are only averages."),
    "noisy-records": ("caution", "The records are too noisy to rule out slight yielding."),
    "seems-isolated": ("caution", "One storey moves as an isolation layer does, but is not listed as one."),
    "not-converged": ("danger", "The estimate was still changing at the last pass."),
    "structure-changed": ("danger", "The first frequency changed during the record."),
    "soil-softened": ("note", "The soil was softer in strong shaking, which is no damage."),
    "unknown-ground": ("danger", "Nothing records the ground, so it and the first storey are guesses."),
    "extrapolated-first-mode": ("danger", "The first mode lies outside the band that was fitted."),
    "at-bound": ("danger", "A value stopped at a bound that the job sets."),
    "unclear-load": ("danger", "The records do not suit the kind of load that was analysed."),
    "undetermined": ("caution", "The records do not determine some storeys, layers or forces."),
    "not-unique": ("caution", "Quite different stiffnesses or modes fit the records as well."),
    "poor-prediction": ("caution", "A check sensor is predicted poorly."),
    "bending": ("caution", "The building bends or rocks, so a storey has no single stiffness."),
    "unseen-mode": ("caution", "A mode that is reported does not show in the records."),
    "few-cycles": ("caution", "The record holds few cycles of the first mode."),
    "partial-shape": ("caution", "A mode shows in only some set-ups, so its shape has holes."),
    "stray-peaks": ("note", "Spectral peaks or steady tones were left out of the fit."),
    "slow-motion-missing": ("note", "The sensors do not show the slowest part of the motion."),
    "rocking-inferred": ("caution", "No sensor measures the foundation's rocking."),
    "rough-foundation": ("caution", "The free field explains the building's motion poorly."),
    "interpolated-floors": ("caution", "A published method interpolated floors that have no sensor."),
    "method-bias": ("caution", "A published method is biased on these records."),
    "method-limit": ("note", "The method leaves something out of its model or its intervals."),
    # Loads
    "force-mismatch": ("caution", "The measured force does not suit the motion, its level or the masses."),
    "force-sign": ("note", "The measured force has the opposite sign to the sensors."),
    "model-mismatch": ("caution", "The given model disagrees with the records, or with itself."),
    "model-unchecked": ("caution", "The load rests on a model that the records cannot check."),
    "load-understated": ("caution", "The sensors show only a part of the load."),
    "steady-load": ("note", "The steady load is given apart from the histories."),
    "ground-measured": ("note", "The ground motion was measured, and not recovered."),
    # Comparing, tracking, planning and batches
    "damage-understated": ("danger", "The probability of damage understates a loss that the estimates show."),
    "poor-baseline": ("danger", "A baseline is the current result, or changed during its record."),
    "few-baselines": ("note", "The baselines are too few or too alike to show how a sound structure varies."),
    "unlike-baselines": ("caution", "The current shaking or a covariate lies outside that of the baselines."),
    "unlike-models": ("caution", "Results are compared under a model that some of their records rule out."),
    "change-suspected": ("caution", "The record ends before a suspected change is settled."),
    "not-followed": ("caution", "A part of the record shows too little to be tracked."),
    "coarse-tracking": ("caution", "The model's misfit hides all but large changes."),
    "layout-gap": ("note", "A planned layout has no sensor on the ground, or none on the roof."),
    "failed-items": ("caution", "Items of a batch gave no result."),
    "wide-trend": ("caution", "The first frequency differs widely among the items of a batch."),
    "undated-items": ("note", "Trends follow the order given, as not every record has a date."),
    "stray-results": ("note", "The folder holds results that are no part of the batch."),
    "uncoded": ("caution", "A warning that was stored in format version 1, which has no codes."),
}


@dataclass(frozen=True)
class Notice:
    """One thing that a reader of a result should know.

    Attributes
    ----------
    code : str
        What kind of thing it is. docs/notices.md lists the codes.
    text : str
        The cause and the remedy, in words that may change between releases.
    sensors : tuple of str
        The names of the sensors that it concerns.
    severity : {"note", "caution", "danger"}
        By default, that of the code.
    """

    code: str
    text: str
    sensors: tuple[str, ...] = ()
    severity: Severity = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensors", tuple(self.sensors))
        object.__setattr__(self, "severity", self.severity or CODES[self.code][0])


class Notices(list[Notice]):
    """Notices as they are gathered."""

    def add(self, code: str, text: str, sensors: Iterable[str] = ()) -> None:
        """Append a notice."""
        self.append(Notice(code, text, tuple(sensors)))


def reworded(notices: Iterable[Notice], before: str = "", after: str = "") -> list[Notice]:
    """Return the notices with words put round each text."""
    return [replace(notice, text=before + notice.text + after) for notice in notices]


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Return each notice once: the most severe first, and otherwise in the order given."""
    return sorted(dict.fromkeys(notices), key=lambda notice: -get_args(Severity).index(notice.severity))
