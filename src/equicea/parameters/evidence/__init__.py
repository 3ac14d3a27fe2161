"""Conditioning the priors on data. Only an analysis with `[[evidence]]` imports this.

`subjects` says what data can be about, and `table_formulas` is one kind; the engine hands in the other, outcomes.
`update` works out what the evidence rests on and `warnings` what may be amiss with it. `density` gives its posterior,
`starts` and `chains` sample that, `posterior` holds the draws and `findings` judges them.
"""
