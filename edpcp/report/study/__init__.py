"""What is shown of a comparison of rules, and of a sweep."""
