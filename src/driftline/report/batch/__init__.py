"""The summary and trend report of a batch."""
