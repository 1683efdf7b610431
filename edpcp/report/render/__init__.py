"""The parts that content is made of, and their rendering as plain text or HTML."""
