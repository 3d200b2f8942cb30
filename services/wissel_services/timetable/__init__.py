"""The timetable service: it owns the network, the clock and the traffic state."""
