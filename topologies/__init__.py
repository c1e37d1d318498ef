"""Circuits: parameters in; devices, nets and layout intent out."""
