"""What studies and reports share: the model of a results folder, and the statistics."""
