"""What a finished plan means to a planner: its jobs' risks, the causes of delay, and its gain over simpler plans."""
