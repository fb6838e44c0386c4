"""The summary and report of the papers' examples."""
