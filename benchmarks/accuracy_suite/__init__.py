"""The parts of accuracy.py: one module for each section, and what they share."""
