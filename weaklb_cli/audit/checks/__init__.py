"""The rules of a release and its measures of risk and utility. `checklist.py` lists them."""
