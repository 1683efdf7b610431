"""How good a given decision is, for any problem but a schedule."""
