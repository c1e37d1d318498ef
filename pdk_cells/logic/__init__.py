"""Blocks of standard cells, which are placed and routed at the metals' own pitch."""
