"""From the engine's circuit to our graph."""
