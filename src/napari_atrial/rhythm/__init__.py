"""Rhythm episodes, and the summary of a record."""
