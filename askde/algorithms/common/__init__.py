"""What every family of algorithms shares."""
