"""What a page and a summary add for `predict`."""
