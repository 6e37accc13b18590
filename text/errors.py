"""The error for anything that a user can put right in their files."""


class InputError(ValueError):
    """Bad settings, data or arguments. The message names the place, such as a row or key, and the remedy.

    Examples
    --------
    >>> try:
    ...     run.what_if({"motor": 0.5})
    ... except rorac.InputError as error:
    ...     print(error)
    motor=0.5: give a whole number of contracts.
    """
