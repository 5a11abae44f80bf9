"""Bayesian optimization for small budgets and mixed spaces."""
