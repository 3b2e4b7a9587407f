"""Simulated ECGs whose atrial signal is known."""
