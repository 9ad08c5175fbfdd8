"""The Global Drifter Program's own formats."""
