"""Files in and out: GTFS, GTFS-Realtime, tables, problems, plans and recordings."""
