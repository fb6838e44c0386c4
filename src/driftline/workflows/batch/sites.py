"""Pool a site's weak events into one profile, and measure every event against it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
from driftline.models.soil_curves import EFFECTIVE_STRAIN, SoilCurves
from driftline.notices import Notices
from driftline.workflows.batch.result import Item, Trend
from driftline.workflows.batch.site_result import (
    PooledLayer,
    PooledSite,
    SiteEvent,
    SoilFinding,
    SoilZone,
    StrainedZone,
)
from driftline.workflows.job import Site
from driftline.workflows.job.soil import darendeli_curves
from driftline.workflows.results.schema import Z95, Analysis, Estimate
from driftline.workflows.results.soil import profile_of, site_classes

# An event is weak if Darendeli's curves expect its column to keep this share of its modulus, and expect no
# more softening beyond the weakest event's than its own interval hides, or than this in log Vs.
_WEAK_MODULUS, _NEGLIGIBLE_SOFTENING = 0.75, 0.015
# Events are taken to share at least this much of their stated variance, which pooling cannot reduce, and
# so to differ by at most the rest unless their scatter shows more. The stated value counts as so many events.
_LEAST_SHARED, _PRIOR_EVENTS = 0.25, 2
# Less than this in log Vs is the ordinary change of soil with season and ground water.
_LEAST_CHANGE = 0.01
_DEPTHS = 24


def soil_finding(analysis: Analysis, site: Site | None) -> SoilFinding | None:
    """Return what pooling needs of an analysis, if it is of a site."""
    if analysis.soil is None or analysis.mean_vs is None or site is None:
        return None
    profile, layers = profile_of(analysis), analysis.layers
    edges = np.array([0.0, *(layer.bottom for layer in layers)])
    curves = darendeli_curves(site, edges, profile.boundaries)
    own = np.searchsorted(edges, (profile.boundaries[1:] + profile.boundaries[:-1]) / 2) - 1

    def zone(first: int, last: int, vs: Estimate) -> SoilZone:
        assert analysis.soil is not None
        span = edges[[first - 1, last]]

        def mean(values: Array) -> float:
            return float(profile.mean_over_time(values, span)[0])

        def estimate(each: list[Estimate]) -> Estimate:
            return Estimate(**{key: mean(np.array([vars(one)[key] for one in each])) for key in vars(vs)})

        return SoilZone(
            top=span[0],
            bottom=span[1],
            vs=vs,
            damping=estimate([layers[index].damping for index in own]),
            peak_strain=estimate([one.peak_strain for one in analysis.soil.sublayers]),
            reference_strain=mean(curves.reference_strain),
            least_damping=mean(curves.least_damping),
        )

    return SoilFinding(
        column=zone(1, len(layers), analysis.mean_vs),
        layers=[zone(number, number, layer.vs) for number, layer in enumerate(layers, 1)],
        groups=[zone(group.first, group.last, group.vs) for group in analysis.groups if group.vs],
        vs30=analysis.vs30,
        boundaries=profile.boundaries.tolist(),
        vs=[one.vs for one in analysis.soil.sublayers],
        lasting=analysis.change == "lasting",
        passing=analysis.change == "passing",
    )


def pool_sites(items: list[Item], trends: list[Trend]) -> tuple[list[PooledSite], Notices]:
    """Return a pooled site for each trend of one that has a weak event, and any notices."""
    sites, notices = [], Notices()
    for trend in trends:
        found = {
            items[point.item].name: soil
            for point in trend.points
            if (soil := items[point.item].findings[point.finding].soil)
        }
        if len(found) < 2:
            continue
        weak = _weak(list(found.values()))
        if not weak.any():
            notices.add(
                "unlike-baselines",
                f"{trend.title}: every event strains the soil too much to show its small-strain profile, so "
                "none was pooled. Add weak events, or cut the records into windows, whose codas may serve.",
            )
            continue
        sites.append(_pooled(trend.title, found, weak, trend.clock != "order"))
        if lasting := [event.name for event in sites[-1].events if event.recovered is False]:
            notices.add(
                "structure-changed",
                f"{trend.title}: the soil stayed softer after {', '.join(lasting)}. Soil can take months to "
                "regain its stiffness. The pooled profile mixes weak events before and after: batch them "
                "apart.",
            )
    return sites, notices


@dataclass(frozen=True)
class _Pool:
    """The mean of a log over events and its variance, of which `own` is not shared with a further event.

    `scale` turns an event's stated variance into that by which it differs from the others.
    """

    mean: float
    variance: float
    own: float
    scale: float

    @classmethod
    def of(cls, estimates: list[Estimate]) -> "_Pool":
        value, variance = np.array([_log(one) for one in estimates]).T
        mean = np.median(value)
        for _ in range(10):  # Student weights, so that one event in a wrong minimum does not move the pool
            squares = (value - mean) ** 2 / variance
            typical = squares.clip(max=9 * max(np.median(squares) / 0.455, 1)).sum() + _PRIOR_EVENTS * (
                1 - _LEAST_SHARED
            )
            scale = typical / (len(value) - 1 + _PRIOR_EVENTS)
            weight = 1 / variance * (6 / (5 + squares / scale)).clip(max=1)
            mean = weight @ value / weight.sum()
        own, stated = scale / weight.sum(), len(value) / np.sum(1 / variance)
        return cls(float(mean), float(own + max(1 - scale, _LEAST_SHARED) * stated), float(own), float(scale))

    @property
    def estimate(self) -> Estimate:
        return Estimate.from_log(self.mean, np.sqrt(self.variance))

    def ratio(self, event: Estimate, power: int) -> Estimate:
        """Return an event's value over the pool's, to this power."""
        value, variance = _log(event)
        deviation = np.sqrt(max(self.scale, 1 - 2 * _LEAST_SHARED) * variance + self.own)
        return Estimate.from_log(power * (value - self.mean), power * deviation)


def _log(estimate: Estimate) -> tuple[float, float]:
    """Return the log of the value and its variance, which is kept above 0 for a value that the job holds."""
    return np.log(estimate.value), (np.log(estimate.high / estimate.low) / (2 * Z95)) ** 2 + 1e-12


def _darendeli(zone: SoilZone) -> tuple[float, float]:
    curves = SoilCurves(np.array(zone.reference_strain), np.array(zone.least_damping))
    strain = np.array(EFFECTIVE_STRAIN * zone.peak_strain.value)
    return float(curves.modulus_ratio(strain)), float(curves.damping(strain))


def _weak(findings: list[SoilFinding]) -> Array:
    kept = np.array([_darendeli(one.column)[0] for one in findings])
    hidden = Z95 * np.sqrt([_log(one.column.vs)[1] for one in findings])
    small = np.log(kept.max() / kept) / 2 <= np.maximum(
        np.minimum(hidden, np.median(hidden)), _NEGLIGIBLE_SOFTENING
    )
    return small & (kept >= _WEAK_MODULUS) & ~np.array([one.lasting for one in findings])


def _pooled(title: str, found: dict[str, SoilFinding], weak: Array, dated: bool) -> PooledSite:
    findings = list(found.values())
    members = [one for one, is_weak in zip(findings, weak, strict=True) if is_weak]
    first = members[0]
    zones: dict[tuple[float, float], list[Estimate]] = {}
    for member in members:
        for span, zone in {
            (one.top, one.bottom): one for one in (member.column, *member.layers, *member.groups)
        }.items():
            zones.setdefault(span, []).append(zone.vs)
    pools = {span: _Pool.of(estimates) for span, estimates in zones.items()}

    def against(own: list[SoilZone]) -> list[StrainedZone]:
        return [
            StrainedZone(
                **dict(zone),
                modulus_ratio=pools[zone.top, zone.bottom].ratio(zone.vs, 2),
                darendeli_modulus_ratio=_darendeli(zone)[0],
                darendeli_damping=_darendeli(zone)[1],
            )
            for zone in own
            if (zone.top, zone.bottom) in pools
        ]

    events = []
    for index, (name, one) in enumerate(found.items()):
        (column,) = against([one.column])
        softer = _is_loss(column.modulus_ratio)
        events.append(
            SiteEvent(
                name=name,
                weak=weak[index],
                softer=softer,
                recovered=_recovered(findings, weak & dated, index) if softer and not weak[index] else None,
                column=column,
                layers=against(one.layers),
                groups=against(one.groups),
            )
        )
    whole = pools[first.column.top, first.column.bottom]
    vs30 = _Pool.of([one.vs30 for one in members if one.vs30]).estimate if first.vs30 else None
    return PooledSite(
        title=title,
        mean_vs=whole.estimate,
        vs30=vs30,
        site_classes=site_classes(vs30),
        scatter=np.sqrt(whole.own * len(members)),
        layers=[
            PooledLayer(top=z.top, bottom=z.bottom, vs=pools[z.top, z.bottom].estimate) for z in first.layers
        ],
        profile=_profile(members),
        events=events,
    )


def _is_loss(modulus_ratio: Estimate) -> bool:
    return modulus_ratio.high < 1 and bool(modulus_ratio.value < np.exp(-2 * _LEAST_CHANGE))


def _recovered(findings: list[SoilFinding], dated_weak: Array, index: int) -> bool | None:
    """Return whether later weak events are as stiff as earlier ones, or else what its own record shows."""
    before = [findings[at].column.vs for at in np.flatnonzero(dated_weak) if at < index]
    after = [findings[at].column.vs for at in np.flatnonzero(dated_weak) if at > index]
    if not after:
        return False if findings[index].lasting else findings[index].passing or None
    if not before:  # it is softer than the later events, which are the pool
        return True
    early, late = _Pool.of(before), _Pool.of(after)
    return not _is_loss(Estimate.from_log(2 * (late.mean - early.mean), 2 * np.sqrt(early.own + late.own)))


def _profile(members: list[SoilFinding]) -> list[PooledLayer]:
    """Return the pooled Vs over steps that thicken with depth and keep the job's boundaries."""
    edges = np.array([0.0, *(zone.bottom for zone in members[0].layers)])
    steps = edges[-1] * np.linspace(0, 1, _DEPTHS + 1) ** 1.6
    depths = np.union1d(edges, steps[np.abs(steps[:, None] - edges).min(axis=1) > np.gradient(steps) / 2])
    each = []
    for one in members:
        vs = np.array([[estimate.value, estimate.low, estimate.high] for estimate in one.vs])
        times = np.vstack([np.zeros(3), np.cumsum(np.diff(one.boundaries)[:, None] / vs, axis=0)])
        means = [np.diff(depths) / np.diff(np.interp(depths, one.boundaries, time)) for time in times.T]
        each.append(
            [Estimate(value=value, low=low, high=high) for value, low, high in zip(*means, strict=True)]
        )
    return [
        PooledLayer(top=top, bottom=bottom, vs=_Pool.of(list(estimates)).estimate)
        for (top, bottom), estimates in zip(pairwise(depths), zip(*each, strict=True), strict=True)
    ]
