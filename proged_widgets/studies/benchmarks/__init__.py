"""What `proged-widgets benchmark` measures."""
