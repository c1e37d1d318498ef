"""What only a channel array has: crosstalk, and the drop along its supply grid."""
