"""The report of `loads`."""
