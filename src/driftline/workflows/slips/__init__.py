"""Slips in a job: values that no real structure has, and the mistake that would explain each."""
