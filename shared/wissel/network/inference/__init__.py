"""Working out sections, tracks and links from a timetable that lists only calls."""
