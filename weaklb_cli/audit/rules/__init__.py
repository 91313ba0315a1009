"""The rules of a release. Functions yield a sentence per broken rule, with no values in it."""
