"""The searches for a front of several objectives."""
