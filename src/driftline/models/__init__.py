"""Physics: buildings, soil columns and their response."""

from driftline.models.beam import FlexureShearBeam
from driftline.models.building import FlexureShearBuilding, ShearBuilding
from driftline.models.interaction import FlexibleBaseBuilding, Foundation
from driftline.models.line import Line, Modes
from driftline.models.simulation import Response, ground_motion, respond
from driftline.models.soil import SoilColumn

__all__ = [
    "FlexibleBaseBuilding",
    "FlexureShearBeam",
    "FlexureShearBuilding",
    "Foundation",
    "Line",
    "Modes",
    "Response",
    "ShearBuilding",
    "SoilColumn",
    "ground_motion",
    "respond",
]
