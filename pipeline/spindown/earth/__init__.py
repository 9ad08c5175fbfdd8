"""The sphere, its rotation and its tides."""
