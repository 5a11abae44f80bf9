"""The CEC 2013 large-scale suite: ``python -m benchmarks.large_scale``."""
