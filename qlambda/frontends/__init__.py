"""Other languages, each translated to core terms."""
