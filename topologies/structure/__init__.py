"""What follows from how a circuit's devices are joined: rails, mirrors and shared junctions."""
