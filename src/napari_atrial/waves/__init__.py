"""Atrial wave detection, one module for each method."""
