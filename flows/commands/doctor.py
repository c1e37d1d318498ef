"""`neuroamp doctor`."""

from flows.commands.options import Json
from flows.commands.terminal import columns, finish


def command(as_json: Json = False) -> None:
    """Check that the tools and models are there and work."""
    from flows.doctor import doctor

    result = doctor()
    rows = [[name, tool["status"], tool["message"]] for name, tool in result["tools"].items()]
    finish(result, as_json, columns([*rows, ["cache", "", result["cache"]]]))
