"""A folder of .csc files beside the sources it stands for: their names, whether it is current, and checks."""
