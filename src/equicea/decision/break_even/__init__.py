"""Break-even values: the value of one input at which a policy and its comparator are equally good.

For a price, that is the value-based price. `names.py` finds the input, `gain.py` runs the model at other values of it,
`search.py` finds the nearest root, and `table.py` does so in every draw.
"""
