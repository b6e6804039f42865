"""What all fits share: iteration, optimisers, restarts, progress and guards."""
