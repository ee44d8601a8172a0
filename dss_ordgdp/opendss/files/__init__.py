"""Finding, decoding and disarming a user's scripts."""
