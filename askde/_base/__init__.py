"""The bottom layer: checks of arguments, the base of saved objects, and the C kernels."""
