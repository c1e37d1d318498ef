"""What a layout matches and mirrors, and what it was thought to need and does not."""

from collections import Counter

from flows.runs.results import Matching
from topologies.circuit import Circuit


def matching_of(circuit: Circuit) -> Matching:
    """A circuit's layout intent, as plain data."""
    flat = circuit.flattened()
    repeats = Counter(copy.kind for copy in flat.repeats)
    return {
        "matched": [
            {"kind": match.kind, "parts": list(match.parts)} for match in flat.true_matches
        ],
        "mirrored": [list(dict.fromkeys(pair)) for pair in dict.fromkeys(flat.mirrored_parts)],
        "mirrored_nets": [list(dict.fromkeys(pair)) for pair in dict.fromkeys(flat.mirrored_nets)],
        "repeated": dict(repeats),
        "unmatched": [
            {"parts": list(group.parts), "reason": group.reason} for group in flat.unmatched
        ],
    }


def matching_lines(matching: Matching, most: int = 12) -> list[str]:
    """The same in a few lines. What is not matched is never left out."""

    def some(items: list[str], joint: str) -> str:
        rest = f", and {len(items) - most} more" if len(items) > most else ""
        return joint.join(items[:most]) + rest

    lines = {
        "Matched": some(
            [f"{match['kind']} {some(match['parts'], ' ')}" for match in matching["matched"]], "; "
        ),
        "Mirrored": some(["/".join(pair) for pair in matching["mirrored"]], ", "),
        "Mirrored nets": some(["/".join(pair) for pair in matching["mirrored_nets"]], ", "),
        "Repeated": some([f"{kind} {n} times" for kind, n in matching["repeated"].items()], ", "),
    }
    misses = (
        f"Not matched: {some(group['parts'], ', ')}: {group['reason']}"
        for group in matching["unmatched"]
    )
    return [*(f"{title}: {text}" for title, text in lines.items() if text), *misses]
