"""Taking sweeps: connecting, finding a resonance, calibrating."""
