"""Selection: when trials meet the members, and who survives."""
