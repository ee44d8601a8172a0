"""The tables, each of which is a part of the page and a sheet of the workbook."""
