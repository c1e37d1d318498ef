"""Facts about the SKY130 process: layers, rules, metal stack, devices and model files."""
