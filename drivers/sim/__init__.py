"""Simulated instruments and the devices they measure."""
