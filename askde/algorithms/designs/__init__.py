"""Designs of experiments: points spread over the space, whatever their results."""
