"""Make a table of personal data fit to publish."""

__version__ = "1.0.0"
