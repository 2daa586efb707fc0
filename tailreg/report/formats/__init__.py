"""A renderer for each format that a table takes."""
