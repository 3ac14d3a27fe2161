"""Reads the priors table, in the layouts that people write and publish. Start at `table.py`."""
