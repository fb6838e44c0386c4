"""The ``[load]`` table."""

from typing import Literal, Self

from pydantic import model_validator

from driftline.workflows.job.table import Number, RecordSource


class Load(RecordSource):
    """What shakes the structure. Its source is the base acceleration for `simulate`, or a measured force.

    The shape of an unmeasured load's spectrum, if known, is a `spectrum` of `models.spectra.named_spectrum`
    with its `parameters`, or a `spectrum_file` with columns of frequency (Hz) and one-sided density.
    """

    kind: Literal["ground", "wind", "ambient", "force"] | None = None
    level: Number | list[Number] | None = None
    spectrum: str | None = None
    parameters: dict[str, float | list[float]] = {}
    spectrum_file: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.spectrum is not None and self.spectrum_file is not None:
            raise ValueError("give either 'spectrum' or 'spectrum_file', not both")
        if self.parameters and self.spectrum is None:
            raise ValueError("'parameters' belong to a 'spectrum', so give its name")
        return self
