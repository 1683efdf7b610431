"""What the terminal, the notebook and the page show of a schedule."""
