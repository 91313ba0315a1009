"""Columns to points and back: types, scaling and missing values."""
