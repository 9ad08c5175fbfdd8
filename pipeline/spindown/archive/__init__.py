"""All network code, and the download cache."""
