"""Name the likely cause of an implementation's failures."""
