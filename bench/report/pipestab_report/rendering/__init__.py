"""A report's parts, and how they become plots, tables and a page."""
