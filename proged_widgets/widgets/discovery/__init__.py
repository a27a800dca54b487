"""DiscoveryPanel and its parts."""
