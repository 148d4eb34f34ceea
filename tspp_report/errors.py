"""The one error that reaches users."""


class UserError(Exception):
    """A mistake that the user can mend, shown as one paragraph with no traceback.

    The message names the file, the row or key, the value, and what to do.
    """
