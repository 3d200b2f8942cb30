"""What people are told about a plan, and what they answer."""
