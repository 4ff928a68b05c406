"""The two ways in which a request can fail that are not bugs."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the mend."""


class NoEstimateError(Exception):
    """The data support no estimate. The message says why, and what to change."""
