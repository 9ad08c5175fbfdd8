"""Downloading and reading: every quirk of a file format ends here, in a `Track`."""
