"""The one error and the one warning that the library raises on purpose."""


class InputError(ValueError):
    """The input cannot be used. The message says what is wrong and what to do."""


class InpaintWarning(UserWarning):
    """The work was done, with a caveat that the user should read."""
