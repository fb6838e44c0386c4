"""Where to put sensors in a building, and the precision that each layout will give."""
