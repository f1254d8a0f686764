"""Windows, operators and the solver that fit a recording with local plane waves."""
