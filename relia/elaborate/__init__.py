"""What a model means: from what the user said to the inputs of the engines."""
