"""The summary, figures and page of `identify` and `simulate`."""
