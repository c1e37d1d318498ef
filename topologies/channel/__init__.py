"""The blocks that make an amplifier a channel which needs only a supply."""
