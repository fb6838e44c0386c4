"""The Kalman filters of the Atwood Building report."""
