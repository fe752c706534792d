"""Sweeps to and from files."""
