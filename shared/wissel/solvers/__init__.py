"""Solvers. They know only the Problem."""
