"""The report of `track`."""
