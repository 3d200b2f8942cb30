"""Running steps in one process: the closed loop and its scenarios."""
