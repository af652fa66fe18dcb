"""A job's life: submission, the runners, their worker processes, and the sweep."""
