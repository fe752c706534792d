"""Matching networks made of transmission line."""
