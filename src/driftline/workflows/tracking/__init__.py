"""From a job and its records, whole or as they arrive, to values against time and declared changes."""
