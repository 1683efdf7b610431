"""CP-SAT, HiGHS and GLOP, under our limits. Nothing else imports a solver's package."""
