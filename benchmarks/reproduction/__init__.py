"""The experiments behind benchmarks/papers.py, one module for each paper."""
