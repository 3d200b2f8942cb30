"""A railway from step to step: its inputs, its state and its results, free of I/O."""
