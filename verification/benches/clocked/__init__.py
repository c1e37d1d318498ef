"""The benches of an amplifier with a clock, on the analyses of `verification.periodic`."""
