"""What is open, what was done to it, and the work in progress. Nothing here draws."""
