"""Scripts that build files committed with Wissel; they are not installed with it."""
