"""The layout of what a run keeps on disk."""
