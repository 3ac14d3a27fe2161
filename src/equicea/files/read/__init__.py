"""Readers of the files that users give: analysis files, priors, draws, lookup tables and surveys.

`grid.py` turns any table into cells, and `numerals.py` a cell into a number. Each folder gives one kind of table its
meaning.
"""
