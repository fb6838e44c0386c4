"""Stiffness or Vs against time, and the times of changes. docs/tracking.md describes the method."""
