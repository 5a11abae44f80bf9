"""The problem file: its sections, what they mean, and the command that they describe."""
