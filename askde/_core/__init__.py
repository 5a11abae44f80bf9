"""What stands behind `Optimizer`: the traffic between trials and an algorithm."""
