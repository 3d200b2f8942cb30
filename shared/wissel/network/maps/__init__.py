"""What a map with a line for each track says of a feed's stations and sections."""
