"""Wissel: railway rescheduling by distributed model predictive control."""
