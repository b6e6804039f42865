"""All that follows a fit: the solution, newcomers, scores and the report."""
