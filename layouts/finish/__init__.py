"""The last touches to a layout that leaves the flow."""
