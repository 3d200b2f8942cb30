"""The strategies, an area's turn, the rounds and the closed loop, all free of I/O."""
