"""Named runs of bytes, kept in chunks apart from the rows that lists read."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from sqlalchemy import Connection, Table, bindparam, select

from service.settings import MEGABYTE
from service.storage.tables import job_chunks, recording_chunks

CHUNK_BYTES = MEGABYTE  # Part of the stored format: positions count in it.


def split(data: bytes) -> Iterator[bytes]:
    return (data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES))


@dataclass
class ChunkStore:
    table: Table

    def __post_init__(self) -> None:
        columns = self.table.c
        self._insert = self.table.insert()
        self._select = (
            select(columns.data)
            .where(columns.owner_id == bindparam("owner"), columns.name == bindparam("name"))
            .where(columns.position.between(bindparam("first"), bindparam("last")))
            .order_by(columns.position)
        )

    def write(self, connection: Connection, owner: str, name: str, chunks: Iterable[bytes]) -> None:
        for position, data in enumerate(chunks):
            row = {"owner_id": owner, "name": name, "position": position, "data": data}
            connection.execute(self._insert, row)

    def write_all(self, connection: Connection, name: str, by_owner: Mapping[str, bytes]) -> None:
        """Small runs, such as the requests of a study's jobs, go in one statement."""
        small = [
            {"owner_id": owner, "name": name, "position": 0, "data": data}
            for owner, data in by_owner.items()
            if len(data) <= CHUNK_BYTES
        ]
        if small:
            connection.execute(self._insert, small)
        for owner, data in by_owner.items():
            if len(data) > CHUNK_BYTES:
                self.write(connection, owner, name, split(data))

    def read(
        self, connection: Connection, owner: str, name: str, start: int = 0, stop: int = 2**50
    ) -> bytearray:
        """The bytes from `start` up to `stop`, fetching only the chunks that hold them."""
        first, last = start // CHUNK_BYTES, (stop - 1) // CHUNK_BYTES
        data = bytearray()
        wanted = {"owner": owner, "name": name, "first": first, "last": last}
        for chunk in connection.execute(self._select, wanted).scalars():
            data += chunk
        del data[stop - first * CHUNK_BYTES :]
        del data[: start - first * CHUNK_BYTES]
        return data


JOB_CHUNKS = ChunkStore(job_chunks)
RECORDING_CHUNKS = ChunkStore(recording_chunks)
