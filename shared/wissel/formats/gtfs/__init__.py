"""Reading a GTFS timetable."""
