"""The recorder: it keeps every input and outcome in SQLite."""
