"""Text, names and numbers as solvers and people write them. Nothing here knows a study."""
