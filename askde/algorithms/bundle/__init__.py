"""A cutting-plane descent for objectives with kinks."""
