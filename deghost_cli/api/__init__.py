"""The functions behind `deghost_cli.__all__`."""
