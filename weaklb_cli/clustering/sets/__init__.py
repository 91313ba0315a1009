"""Prices for records that no set of them undercuts: a bound, and a pool of good clusters."""
