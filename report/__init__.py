"""The HTML report and the Excel export, drawn from the SQL views alone."""
