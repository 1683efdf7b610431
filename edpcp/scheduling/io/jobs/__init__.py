"""Reading the rows of a shop's tables: jobs, routes, machines and changeovers."""
