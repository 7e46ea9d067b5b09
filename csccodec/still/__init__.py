"""One picture to a .csc file and back."""
