"""How the layers are shown."""

#: The colour and opacity of each layer, from the bottom up.
STYLES = {
    "dnwell": ("#b9b28a", 0.25),
    "nwell": ("#d9cf8f", 0.40),
    "diff": ("#3fa34d", 0.70),
    "tap": ("#7f9a48", 0.55),
    "poly": ("#d9657a", 0.60),
    "li1": ("#8b8f98", 0.35),
    "met1": ("#2f6fdb", 0.45),
    "met2": ("#a653c9", 0.38),
    "met3": ("#18a5a7", 0.30),
    "capm": ("#1f4e79", 0.30),
    "met4": ("#5b6b8c", 0.24),
    "cap2m": ("#6b4e9b", 0.25),
    "met5": ("#8a6d3b", 0.20),
    "nsm": ("#4a4a4a", 0.50),
}
#: Those of every contact and via.
CUT_STYLE = ("#20242c", 0.75)
