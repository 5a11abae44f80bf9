"""Run each attempt as a job of a batch system, on nodes that share the study's files."""
