"""What most shops do: work waits its turn and runs to its end, so delays spread."""
