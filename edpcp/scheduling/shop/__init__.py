"""What a shop is: its jobs, machines, times and plans. No files, and no solvers."""
