"""The errors that reach a user as one line. Each carries the command's exit status."""


class NeuroampError(Exception):
    """Base of every error whose message is meant for the user."""

    exit_status = 3


class InputError(NeuroampError, ValueError):
    """A file, parameter or circuit can't be used as given."""

    exit_status = 2


class LayoutError(NeuroampError):
    """Placement or routing could not finish. The message names the net or device."""

    exit_status = 1


class ToolError(NeuroampError):
    """An outside tool is missing, broke or gave an answer that can't be trusted."""

    exit_status = 3
