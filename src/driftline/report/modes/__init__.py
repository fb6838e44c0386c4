"""The report of `modes`."""
