"""The default estimator: maximum likelihood with a prior, with every sensor noisy."""
