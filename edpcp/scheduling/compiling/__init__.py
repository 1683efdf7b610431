"""From the records of a shop to the arrays that the policies compute on. `arrays.compile_shop` runs the steps."""
