"""All that a decoder computes: geometry, quantiser, entropy model, synthesis, restoration and colour."""
