"""Files: recordings, run folders, conditions, settings and models."""
