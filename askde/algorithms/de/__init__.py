"""Differential evolution: one loop, its parts, and the names that choose among them."""
