"""Sources of files: finding them, telling their formats, and reading what has changed."""
