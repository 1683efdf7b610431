"""What every other package builds on: errors, files, the console, and loading users' code."""
