"""Writing workbooks and catalogs."""
