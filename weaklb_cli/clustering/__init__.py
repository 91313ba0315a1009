"""Clustering with lower bounds: arrays in, arrays out."""
