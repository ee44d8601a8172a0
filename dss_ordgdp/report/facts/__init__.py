"""What a plan buys and what the operator does, worked out once for every table, map and page."""
