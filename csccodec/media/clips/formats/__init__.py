"""A reader and a writer for each format of clips. They are imported by name, when needed."""
