"""A module for each value of the job's key `model`, with ``model(structure, first_frequency, law)``."""
