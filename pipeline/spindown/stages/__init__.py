"""One function a rule: read, call, write."""
