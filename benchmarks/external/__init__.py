"""What the command promises: nothing lost, busy workers, flat cost, a quick start. POSIX only."""
