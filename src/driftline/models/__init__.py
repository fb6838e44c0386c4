"""Physics: buildings, soil columns and their response."""
