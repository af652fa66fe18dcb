"""Speed and accuracy, each measured against a peer, a baseline or a known truth."""
