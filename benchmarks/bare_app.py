"""The baseline of a round trip: a bare FastAPI route that commits one row to SQLite."""

import sqlite3
import sys

import uvicorn
from fastapi import FastAPI


def main(path, port):
    database = sqlite3.connect(path, check_same_thread=False)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("CREATE TABLE jobs (id INTEGER PRIMARY KEY, request TEXT)")
    app = FastAPI()

    @app.post("/jobs")
    def add(request: dict):
        with database:
            row = database.execute("INSERT INTO jobs (request) VALUES (?)", (str(request),))
        return {"id": row.lastrowid}

    uvicorn.run(app, port=int(port), log_level="warning")


if __name__ == "__main__":
    main(*sys.argv[1:])
