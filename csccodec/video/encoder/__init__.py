"""The encoder of clips. The decoder, one folder up, imports nothing from here."""
