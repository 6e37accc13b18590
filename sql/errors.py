"""The error for a request that the store refuses."""


class StoreError(ValueError):
    """The query, the run asked for or the file itself will not do. The message gives the remedy."""
