"""The rules of a shuttle's slot."""
