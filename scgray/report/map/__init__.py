"""The network, drawn and exported."""
