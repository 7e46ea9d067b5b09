"""The paper's other applications. Their commands are the interface: nothing here is public."""
