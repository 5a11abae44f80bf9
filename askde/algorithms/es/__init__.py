"""Evolution strategies: searches that sample a normal distribution and adapt it."""
