"""The error for anything that a user can put right in their files."""


class InputError(ValueError):
    """Bad settings or data. The message names the file, the row or key, and the remedy."""
