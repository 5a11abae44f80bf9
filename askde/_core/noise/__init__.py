"""Noisy objectives: the incumbent of a declared one, and the warning for an undeclared one."""
