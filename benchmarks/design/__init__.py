"""Constrained design problems, for askde and its peers: ``python -m benchmarks.design``."""
