"""What a model's decisions are worth, and the bounds that hold for its optimum, tails and chance constraints."""
