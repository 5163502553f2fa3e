"""What a term means: completely positive maps, their distance, and preconditions."""
