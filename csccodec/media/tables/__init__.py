"""CSV files: read as people, pandas and spreadsheets save them, and written so that text stays text."""
