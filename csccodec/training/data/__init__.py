"""The inputs as a stream of training batches."""
