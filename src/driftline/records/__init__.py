"""Channels, units, readers, alignment and sensor checks."""
