"""Crossovers, plain and in adapted coordinates."""
