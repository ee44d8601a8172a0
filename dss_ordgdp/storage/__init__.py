"""The plan folder: what is written, how it is written safely, and how it is read again."""
