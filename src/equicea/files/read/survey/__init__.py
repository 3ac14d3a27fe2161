"""A household survey: each household's income, and the weight with which it counts."""
