"""The drifter models: a table of their parts, written plainly on `whittle`; the band; the flags."""
