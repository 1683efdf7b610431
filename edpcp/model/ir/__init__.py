"""The intermediate representation of a model: scalar nodes, the flat program made from them, and its evaluator."""
