"""Making sense of a user's rows, whether they came from a table or from CF trajectories."""
