"""The study on disk: its trials, its problem and its optimizer."""
