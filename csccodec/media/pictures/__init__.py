"""Other programs' still pictures, to arrays and back."""
