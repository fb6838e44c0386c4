"""The ``[stream]`` and ``[monitor]`` tables. docs/monitor.md describes their keys."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from driftline.records.channel import iso_date
from driftline.workflows.job.table import JobTable

_SEEDLINK_PORT = 18000


def _as_utc(moment: object) -> str | None:
    if moment is None:
        return None
    with suppress(ValueError):
        parsed = datetime.fromisoformat(str(moment).strip().removesuffix("UTC").strip())
        if text := iso_date(parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()):
            return text
    raise ValueError("give a date and time such as 2024-03-05T10:00:00Z")


def seconds_of(date: str) -> float:
    """Return a date of a job or a result in s since 1970."""
    return datetime.fromisoformat(date).timestamp()


Date = Annotated[str | None, BeforeValidator(_as_utc)]


class StreamTable(JobTable):
    """Where live packets come from if not from the sensors' files, from when, and the s to wait for one."""

    seedlink: str | None = None
    start: Date = None
    wait: Annotated[float, Field(ge=0, le=3600)] = 30.0

    @field_validator("seedlink")
    @classmethod
    def _as_host_and_port(cls, address: str | None) -> str | None:
        if address is None:
            return None
        parts = re.fullmatch(r"(?:seedlink://)?(\w[\w.-]*)(?::(\d{1,5}))?/?", address.strip(), re.ASCII)
        if parts is None or not 0 < (port := int(parts[2] or _SEEDLINK_PORT)) < 2**16:
            raise ValueError('give the server as "HOST" or "HOST:PORT", by its name or IPv4 address')
        return f"{parts[1]}:{port}"


class MonitorTable(JobTable):
    """What counts as an event, what it is compared with, and which program is told."""

    trigger: Annotated[float, Field(gt=2)] = 4.0
    before: Annotated[float, Field(ge=0, le=600)] = 10.0
    longest: Annotated[float, Field(ge=20, le=3600)] = 300.0
    ambient: Annotated[float, Field(ge=60, le=7200)] = 600.0
    baselines: list[str] = []
    drift_limits: list[Annotated[float, Field(gt=0, lt=0.2)]] = []
    inspected: Date = None
    program: list[str] = []
