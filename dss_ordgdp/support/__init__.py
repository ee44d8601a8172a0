"""Small tools that know nothing of feeders: JSON, phrases, progress and the shipped files."""
