"""One module per VNA family."""
