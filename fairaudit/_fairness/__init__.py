"""Fairness notions, each with an exact factor and a witness."""
