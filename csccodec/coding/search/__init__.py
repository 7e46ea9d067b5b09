"""The encoder's inference: ADMM in windows, then coordinate descent at the true rates."""
