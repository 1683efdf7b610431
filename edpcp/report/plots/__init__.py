"""What all plots share, and the plots that any result has."""
