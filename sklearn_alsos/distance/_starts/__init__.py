"""Where a descent begins: rational, given and random configurations."""
