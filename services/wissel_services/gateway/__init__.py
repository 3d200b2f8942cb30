"""The gateway: HTTP and the dispatcher's console."""
