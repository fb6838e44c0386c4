"""Baseline results against a current one."""
