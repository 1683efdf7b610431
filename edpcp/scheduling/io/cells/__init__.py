"""Reading one cell: numbers, dates, lengths of time and names, as people write them."""
