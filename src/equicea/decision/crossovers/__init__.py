"""Crossovers: the thresholds and aversions at which the choice between two policies changes.

`contrast` holds what a policy adds over its comparator, and `gain` turns that into the function whose roots are sought.
`newton` finds a function's first root, `search` one crossover, and `band` the extremes over aversions. `solver` joins
them in one JAX function, which `rows` compiles and runs over draws. `quantities` gives the roots their derivatives.
`table` and `description` make the thresholds table.
"""
