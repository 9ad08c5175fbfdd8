"""Simulation studies: the evidence that the estimates can be trusted."""
