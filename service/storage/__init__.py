"""The database, which is the service's only state: its tables, and the queries on them."""
