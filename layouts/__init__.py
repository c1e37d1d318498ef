"""From a circuit and its intent to a placed, routed and guarded layout."""
