"""Durations from a log of past work."""
