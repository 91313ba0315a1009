"""Solvers for k-median with center costs, the problem that weak lower bounds reduce to."""
