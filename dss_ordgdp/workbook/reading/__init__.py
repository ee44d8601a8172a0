"""From a workbook's tables to a study."""
