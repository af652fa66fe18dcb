"""What every layer of the service may use: its errors, its log and its identity."""
