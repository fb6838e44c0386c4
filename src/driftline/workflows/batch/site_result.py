"""What a batch keeps of each event at a site, and what it makes of them all. docs/sites.md has the fields."""

from collections.abc import Iterator

from driftline.workflows.results.schema import Entry, Estimate


class SoilZone(Entry):
    """The soil between two depths in one event. Damping and strain are means over its travel time."""

    top: float
    bottom: float
    vs: Estimate
    damping: Estimate
    peak_strain: Estimate
    reference_strain: float
    least_damping: float


class SoilFinding(Entry):
    """One event's `column` as a whole, its layers and groups, and its profile between the `boundaries`."""

    column: SoilZone
    layers: list[SoilZone]
    groups: list[SoilZone]
    vs30: Estimate | None
    boundaries: list[float]
    vs: list[Estimate]
    lasting: bool
    passing: bool


class StrainedZone(SoilZone):
    """A zone against the pooled profile, beside what Darendeli's curves give at its effective strain."""

    modulus_ratio: Estimate
    darendeli_modulus_ratio: float
    darendeli_damping: float


class SiteEvent(Entry):
    """One item against the pooled profile. `recovered` is None unless it was `softer` and records tell."""

    name: str
    weak: bool
    softer: bool
    recovered: bool | None
    column: StrainedZone
    layers: list[StrainedZone]
    groups: list[StrainedZone]


class PooledLayer(Entry):
    """The small-strain Vs between two depths."""

    top: float
    bottom: float
    vs: Estimate


class PooledSite(Entry):
    """The profile of a site's weak events in one direction, and every event against it, earliest first."""

    title: str
    mean_vs: Estimate
    vs30: Estimate | None
    site_classes: list[str]
    scatter: float
    layers: list[PooledLayer]
    profile: list[PooledLayer]
    events: list[SiteEvent]

    def rows(self) -> Iterator[dict[str, str | float | None]]:
        """Yield each event's layers and groups as the rows of a table."""
        for event in self.events:
            for zone in (*event.layers, *event.groups):
                row: dict[str, str | float | None] = {"site": self.title, "item": event.name}
                row["weak"] = str(event.weak).lower()
                for name, one in zone:
                    is_estimate = isinstance(one, Estimate)
                    row |= (
                        {name: one.value, f"{name}_low": one.low, f"{name}_high": one.high}
                        if is_estimate
                        else {name: one}
                    )
                yield row
