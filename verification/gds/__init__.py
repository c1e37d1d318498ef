"""Reading a layout file, and the masks that it makes."""
