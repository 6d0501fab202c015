"""Enumeration and optimisation on plain arrays. Private to fairaudit: its names may change."""
