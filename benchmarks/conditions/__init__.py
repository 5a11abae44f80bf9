"""The default beside its peers with many workers, limits as penalties, and plateaus."""
