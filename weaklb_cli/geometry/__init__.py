"""Distances, neighbours, and the best center of a set."""
