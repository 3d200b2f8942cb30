"""Builds the bundled network from its line plan: `python -m tools.bundled_network`."""
