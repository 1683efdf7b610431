"""The paper's policy: a job starts as planned, and is dropped if it overruns its window."""
