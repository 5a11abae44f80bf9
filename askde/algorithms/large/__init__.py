"""A search for hundreds of variables and more, in linear time and memory."""
