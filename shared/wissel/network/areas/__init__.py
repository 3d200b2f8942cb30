"""Splitting a network into the areas that controllers plan."""
