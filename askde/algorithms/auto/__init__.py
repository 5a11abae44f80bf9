"""The default algorithm: a plan over others."""
