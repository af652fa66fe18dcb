"""How much a file may ask of the server, and the checks of what its header states."""

from service.readers.recording import FileTooLargeError, UnreadableFileError

MOST_FILES = 2000
MOST_COLUMNS = 4096
MOST_CHANNELS = 20_000
"""Every sweep counts. The same bound holds for motor units and for spectra."""
_BYTES_PER_JSON_VALUE = 32
_BYTES_PER_JSON_CONTAINER = 64


class Budget:
    """The bytes that an upload may still expand to. Readers spend before they allocate."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.left = max_bytes

    def check(self, n_bytes: int) -> None:
        if n_bytes < 0:
            raise UnreadableFileError("The file is damaged: it states a negative size.")
        if n_bytes > self.left:
            raise FileTooLargeError(
                f"Unpacked, the upload would take more than the limit of {self.max_bytes:,} "
                "bytes. Export a shorter stretch or fewer channels."
            )

    def check_json(self, text: bytes) -> None:
        """Check that there is room for the objects that JSON would be parsed into."""
        containers = text.count(b"[") + text.count(b"{")
        self.check(
            _BYTES_PER_JSON_VALUE * text.count(b",") + _BYTES_PER_JSON_CONTAINER * containers
        )

    def spend(self, n_bytes: int) -> None:
        self.check(n_bytes)
        self.left -= n_bytes

    def spend_samples(self, n_samples: int) -> None:
        self.spend(8 * int(n_samples))


def check_count(count: int, what: str = "channels and sweeps", most: int = MOST_CHANNELS) -> None:
    if count > most:
        raise UnreadableFileError(f"The file holds {count:,} {what}; at most {most:,} are read.")


def check_intact(holds: object, what: str, otherwise: str) -> None:
    """Refuse a file that breaks a rule of its format, before the reader relies on that rule."""
    if not holds:
        raise UnreadableFileError(f"The {what} is damaged: {otherwise}. Copy or export it again.")


def check_complete(stated_bytes: int, found_bytes: int, what: str) -> None:
    """Refuse a binary file that ends before its header says it does."""
    if found_bytes < stated_bytes:
        raise UnreadableFileError(
            f"The {what} is truncated: its header promises {stated_bytes:,} bytes, but it has "
            f"{found_bytes:,}. Copy or export it again."
        )
