"""Bayesian updating of the priors with data. Only an analysis with `[[evidence]]` imports this.

In the order of the work:

1. `subjects` defines what data can be about. One kind is a formula over the priors table (`table_formulas`). The other
   is an outcome of the model, which the engine supplies; `probing` finds the inputs that it depends on.
2. `update` checks the evidence and selects the inputs that it informs. `warnings` looks for likely mistakes in it.
3. `density` defines the posterior density, from the priors and the `likelihoods`.
4. `starts` finds the posterior's modes, `chains` runs the No-U-Turn Sampler from them, and `convergence` checks the
   chains. `posterior` leads these steps and holds the draws.
5. `findings` compares prior, posterior and data, for the tables and the warnings.
"""
