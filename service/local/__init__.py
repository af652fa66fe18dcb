"""Jobs and studies on the caller's own computer, with no server and no database."""
