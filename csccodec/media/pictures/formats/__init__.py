"""A reader and a writer for each format of still pictures. They are imported by name, when needed."""
