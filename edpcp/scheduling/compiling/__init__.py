"""From the records of a shop to the arrays that the policies compute on."""
