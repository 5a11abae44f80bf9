"""Mutations, and the choice of their donors."""
