"""Measurement plans and their records."""
