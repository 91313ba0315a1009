"""The kinds of quasi-identifier, a file each. `fit.py` lists them."""
