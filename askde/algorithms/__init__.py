"""The state machines: arrays in normalised coordinates go out, outcomes come back."""
