"""What all folders say in the same way: notices, errors, names and numbers."""
