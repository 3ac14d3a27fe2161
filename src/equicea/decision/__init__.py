"""The tables of results, each made from a `Simulation`: a model's outcomes at base values and in every draw.

Nothing here depends on which model gave those outcomes. Start with `simulation.py`, `outcomes.py` and `welfare.py`.
"""
