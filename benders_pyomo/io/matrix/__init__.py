"""MPS and LP files, read as they are written or not at all."""
