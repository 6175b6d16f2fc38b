"""What objectives are sums of: the interface, and the terms."""
