"""Running Wissel in containers, and checking what is shipped."""
