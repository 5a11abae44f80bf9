"""Several objectives, scored by the hypervolume of all the points evaluated."""
