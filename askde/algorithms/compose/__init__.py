"""Searches that hold other searches."""
