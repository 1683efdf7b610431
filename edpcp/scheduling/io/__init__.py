"""From the tables that people keep to a shop, and plan files."""
