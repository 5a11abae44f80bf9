"""The papers' figures beside ours: ``python -m benchmarks.papers``."""
