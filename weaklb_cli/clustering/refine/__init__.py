"""Lowers the cost of a feasible solution, and never raises it."""
