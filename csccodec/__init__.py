"""An image codec built on convolutional sparse coding."""
