"""What a study is, wherever it runs: labels from files, a request for each row, and the table."""
