"""The search for noisy objectives: response surfaces fitted in an ellipsoid that adapts."""
