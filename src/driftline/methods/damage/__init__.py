"""Damage as a loss of stiffness against one or more baselines."""
