"""Stiffness, damping and motion of buildings and soil columns from a few accelerometers."""
