"""The planning page of `rorac explore`. Every figure on it comes from the live model of a stored run."""
