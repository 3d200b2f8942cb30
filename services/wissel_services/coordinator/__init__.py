"""The coordinator: it gives turns, enforces the cap and publishes the plan."""
