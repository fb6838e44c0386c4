"""Fourier lines, gaps, end transients, filtering and integration of sampled records."""
