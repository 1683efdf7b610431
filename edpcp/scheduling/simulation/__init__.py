"""What the policies share: a shop as arrays, its random worlds, and the base class of their problems."""
