"""How numbers, tables and templates become HTML and Excel. Nothing here knows of plans."""
