"""Sensor checks. They use no model of the particular structure and no absolute amplitude."""
