"""What `rorac init` makes of a set of files: their shapes, and the settings that read them."""
