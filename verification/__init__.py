"""DRC, LVS, extraction and simulation. Physical checks read nothing but the GDS."""
