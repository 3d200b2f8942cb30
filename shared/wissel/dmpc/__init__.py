"""One step planned by several areas: the strategies, turns and rounds (sections 2.3 and 3)."""
