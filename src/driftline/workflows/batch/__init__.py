"""Many analyses: what to run, where it runs, what is kept of it, and the trends."""
