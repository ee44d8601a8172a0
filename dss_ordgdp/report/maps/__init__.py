"""Where things are, and what the maps draw."""
