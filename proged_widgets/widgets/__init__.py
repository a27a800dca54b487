"""State, small views, and the panels that compose them."""
