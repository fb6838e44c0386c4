"""Records that are still arriving, as packets from a server or from growing files."""
