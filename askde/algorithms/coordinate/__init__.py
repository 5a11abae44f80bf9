"""A global search along each coordinate, for objectives that are sums of one-variable terms."""
