"""The parts of reading GTFS-Realtime: its encodings, and finding trips and stops."""
