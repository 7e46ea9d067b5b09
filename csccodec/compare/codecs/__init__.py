"""csc and its peers, behind one interface."""
