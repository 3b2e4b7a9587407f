"""Time-frequency images and frequency trends, one module for each method."""
