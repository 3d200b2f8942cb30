"""The area controller: it plans one area's tracks."""
