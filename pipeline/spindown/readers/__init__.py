"""From a file to fixes. Every quirk of a format ends here, in a `Track`."""
