"""Scripts for training data, golden files, the web site and checking a release. They are not installed."""
