"""A second opinion on a release, from its published values alone. Never imports the solver."""
