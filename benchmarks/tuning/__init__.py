"""Hyperparameter tuning on the data sets that scikit-learn ships, beside Optuna and chance."""
