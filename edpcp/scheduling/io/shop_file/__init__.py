"""Shop files: TOML that states a shop's options and how its tables are read, so that nothing is guessed."""
