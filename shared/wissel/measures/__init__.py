"""What a railway does about a blockage or a cancellation: turning trains short, and cancelling."""
