"""Settings and fits become a book, its treaties and a problem."""
