"""An amplifier as it is used: on a body, behind unlike electrodes, ahead of a converter."""
