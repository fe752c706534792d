"""Q factors from a measured trace."""
