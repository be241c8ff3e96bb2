"""The one error that reaches a user as a line of text, not as a stack trace."""


class DlocError(Exception):
    """The job cannot be done. The message says where, what, and what to do."""
