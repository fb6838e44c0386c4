"""The precision that a layout of accelerometers will give, and the search for the best layout."""
