"""Saved state: the codec, the versioned document, and its migrations."""
