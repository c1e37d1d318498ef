"""The benches of an amplifier with no clock."""
