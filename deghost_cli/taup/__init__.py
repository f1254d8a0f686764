"""The sparse local tau-p (linear Radon) inversion, which every method rests on."""
