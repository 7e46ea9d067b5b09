"""The results as tables, plots, a page and data files."""
