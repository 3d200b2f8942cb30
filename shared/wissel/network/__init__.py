"""Stations, sections and trains, and finding them by name."""
