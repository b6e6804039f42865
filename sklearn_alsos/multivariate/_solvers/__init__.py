"""The descents for tables. Each yields quantifications and their loss."""
