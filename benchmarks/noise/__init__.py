"""Noisy objectives: how good the recommended point is, and how honest its estimate."""
