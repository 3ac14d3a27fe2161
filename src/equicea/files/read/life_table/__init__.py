"""Reads `[life_table]`: `table.py` chooses the rows and columns, and `checks.py` judges what they hold."""
