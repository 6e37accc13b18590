"""The predictive fit: each unit's loss as the mixture over what its data, and the book's, allow."""
