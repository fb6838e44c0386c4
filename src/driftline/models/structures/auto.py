"""The records choose among `CANDIDATES`. Where there are none to choose by, the building is the first."""

from driftline.models.structures.shear import model

__all__ = ["CANDIDATES", "model"]

CANDIDATES = ("shear", "frame")
