"""NATS: subjects, messages and the connection."""
