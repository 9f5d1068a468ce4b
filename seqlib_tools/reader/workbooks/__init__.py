"""From a workbook to the rows of one sheet. Each format has a module, which fills a `Grid`."""
