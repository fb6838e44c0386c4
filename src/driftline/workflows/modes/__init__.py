"""Modes from records alone, with no structure described."""
