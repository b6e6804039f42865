"""Which descents a fit makes, and which of them it keeps."""
