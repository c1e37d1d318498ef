"""What a circuit is made of: devices with their sizes and nets, groups of them, and netlists."""
