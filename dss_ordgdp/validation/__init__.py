"""The solver-free verifier, the AC check and its remedies."""
