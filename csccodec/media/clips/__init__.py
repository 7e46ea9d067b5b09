"""Other programs' clips and animations, to frames and back."""
