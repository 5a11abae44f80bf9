"""A trust region on quadratic models of the objective and of each constraint."""
