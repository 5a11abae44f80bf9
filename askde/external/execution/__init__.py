"""Run the solver for each trial, here or on a cluster, and read what it wrote."""
