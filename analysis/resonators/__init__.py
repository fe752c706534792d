"""Resonator formulas, forwards and backwards."""
