"""From fixes to the 2-hour grid to segments. Arrays in, arrays out."""
