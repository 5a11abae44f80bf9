"""Controls: where the scale factor F and the crossover rate CR come from."""
