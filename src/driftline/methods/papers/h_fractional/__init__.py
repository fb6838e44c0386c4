"""The extended Kalman filter with an H-fractional load model."""
