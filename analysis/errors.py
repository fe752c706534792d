"""The exception family. It starts here because the physics may import nothing else of ours."""


class ResobenchError(Exception):
    """Base of our exceptions. The message gives the cause and the next step."""


class InputError(ResobenchError, ValueError):
    """A file, option or value that cannot be used."""


class NoResonanceError(ResobenchError):
    """The sweep holds nothing that deserves a Q."""


class NoMatchError(ResobenchError):
    """No network of the kind asked for can match the load."""


class ResobenchWarning(UserWarning):
    """The work went on, but there is something the user should know."""
