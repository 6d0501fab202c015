"""Valuations, instances and outcomes, in exact numbers."""
