"""Priors, the likelihood protocol, the optimiser, and the posterior with its evidence."""
