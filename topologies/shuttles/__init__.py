"""What goes into a shuttle's slot, and which of its pins are used."""
