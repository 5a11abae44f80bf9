"""What differential evolution and the particle swarms share."""
