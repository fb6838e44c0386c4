"""Identification of a building whose base stands still: its modes first, then the storeys that give them."""
