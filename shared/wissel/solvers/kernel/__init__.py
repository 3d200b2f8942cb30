"""The compiled code. Import its modules where they are used: numba is slow to load."""
