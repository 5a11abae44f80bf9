"""`auto` beside its peers on BBOB: by budget, under rough conditions, and step by step."""
