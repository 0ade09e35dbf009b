"""Files of any container, as sheets of text."""
