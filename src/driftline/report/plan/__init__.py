"""The summary and report of a plan."""
