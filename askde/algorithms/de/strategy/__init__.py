"""Pools of mutations, and the rules that share the trials among them."""
