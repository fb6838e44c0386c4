"""The commands `identify` and `refit`."""
