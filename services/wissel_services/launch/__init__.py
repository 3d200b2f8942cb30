"""Running the services, and a NATS server for them, as processes of this machine."""
