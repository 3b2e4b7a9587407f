"""Whole analyses. Start at `catalog`, which lists the steps and methods, and `run`, which runs them."""
