"""The atlas, the figures and the HTML page."""
