"""The staircase of inequality impact: which differences between the groups make a policy raise or reduce inequality.

`flattening.py` takes those differences out of a model, `checks.py` reviews the steps that are asked for, and `table.py`
shares the impact out among them.
"""
