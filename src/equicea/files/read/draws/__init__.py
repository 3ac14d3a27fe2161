"""Reads the draws of other tools' simulations. Start at `output.py`."""
