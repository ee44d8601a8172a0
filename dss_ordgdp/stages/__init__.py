"""The steps of the pipeline in `planning`, each of which draws on several packages."""
