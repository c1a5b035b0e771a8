"""Users' files, from bytes to what the engines take. Formats are told by content."""
