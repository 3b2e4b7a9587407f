"""Whole analyses: which methods there are, their order, and the walk over long records."""
