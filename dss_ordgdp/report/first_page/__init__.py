"""What a reader sees first: the findings, the projects, and the assumptions that they hang on."""
