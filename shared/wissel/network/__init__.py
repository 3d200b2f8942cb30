"""Stations, sections and trains: the types, their inference, and the split into areas."""
