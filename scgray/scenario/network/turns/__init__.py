"""Turn bans and penalties."""
