"""Measurements of askde beside its peers and its papers; run as ``python -m benchmarks.NAME``."""
