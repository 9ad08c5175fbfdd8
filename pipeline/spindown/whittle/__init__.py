"""The modulated Whittle likelihood."""
