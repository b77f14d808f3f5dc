"""The one error and the one warning that the library raises on purpose."""


class InputError(ValueError):
    """The input cannot be used. The message says what is wrong and what to do."""

    @property
    def message(self) -> object:
        """The text, or a `Note` if it names a setting, which each front end spells in its own way."""
        return self.args[0]


class InpaintWarning(UserWarning):
    """The work was done, with a caveat that the user should read."""
