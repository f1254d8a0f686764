"""One module or package a method: gather and settings in, gather out."""
