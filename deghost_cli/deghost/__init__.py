"""The deghosting methods, wavefield separation, and the checks of their results."""
