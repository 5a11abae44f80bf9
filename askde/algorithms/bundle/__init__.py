"""A descent on finite differences, for narrow valleys and for kinks."""
