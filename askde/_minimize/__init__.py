"""What stands behind `minimize`: calling the objective, scheduling, and the checkpoint."""
