"""An Excel file as people leave it, down to tables of typed values."""
