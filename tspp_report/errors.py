"""The one error that reaches users."""


class UserError(Exception):
    """A mistake that the user can mend, shown as one paragraph with no traceback.

    The message names the file, the row or key, the value, and what to do.
    """


class OpenChoice(UserError):
    """A file cannot be read until `key` is set to one of `options`, each with a remark."""

    def __init__(self, message: str, key: str, options: dict[str, str]) -> None:
        super().__init__(message, key, options)
        self.key, self.options = key, options

    def __str__(self) -> str:
        return str(self.args[0])
