"""What is happening: disturbances, live reports, and where the trains are."""
