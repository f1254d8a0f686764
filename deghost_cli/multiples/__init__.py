"""Water-layer multiples: the sea bed, their prediction, and their adaptive subtraction."""
