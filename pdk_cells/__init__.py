"""SKY130 as data, and the parametric cells drawn on it."""
