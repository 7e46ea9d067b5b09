"""The atoms and low-pass filters that training starts from, and their first steps."""
