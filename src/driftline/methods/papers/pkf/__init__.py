"""The parametric Kalman filter, with and without unknown inputs, and its probability of damage."""
