"""The summary, figures and page of `compare`."""
