"""Estimators of the load on a building whose model is known."""
