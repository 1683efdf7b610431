"""Models with real variables as mixed-integer programs, for HiGHS and GLOP."""
