"""Example plans and simulated benches."""
