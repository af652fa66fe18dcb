"""What the operator can set, each as a MYOSERVE_* environment variable."""

import difflib
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from platformdirs import user_data_path
from pydantic import (
    AnyUrl,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    UrlConstraints,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from compute.cpus import allowed_cpus

MEGABYTE = 2**20
IDLE_WORKER_MB = 200
"""What a worker process needs for its libraries alone, with a margin."""

_NOT_SETTINGS = ("MYOSERVE_URL", "MYOSERVE_API_KEY", "MYOSERVE_TEST_DATA")
# Kubernetes and Docker's links set these for any service whose name begins with "myoserve".
_SERVICE_LINK = re.compile(r".*_(SERVICE_(HOST|PORT(_\w+)?)|PORT_\d+_(TCP|UDP|SCTP)(_\w+)?)")
_LINK_ADDRESS = ("tcp://", "udp://", "sctp://")
_Receiver = Annotated[
    AnyUrl, UrlConstraints(allowed_schemes=["http", "https", "mllp"], host_required=True)
]


class Settings(BaseSettings):
    """docs/deployment.md describes each setting."""

    model_config = SettingsConfigDict(
        env_prefix="MYOSERVE_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = user_data_path("myoserve", appauthor=False)
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    allow_keyless_proxy: bool = False
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    fit_workers: PositiveInt = min(max(allowed_cpus(), 2), 4)
    long_workers: PositiveInt = 1
    file_workers: PositiveInt = 2
    lease_s: PositiveFloat = 20
    max_attempts: PositiveInt = 5
    sweep_interval_s: PositiveFloat = 1
    shutdown_grace_s: float = Field(default=5, ge=0)
    retention_days: PositiveFloat | None = None

    max_upload_mb: PositiveFloat = 512
    max_json_mb: PositiveFloat = 64
    max_unpacked_mb: PositiveFloat = 2048
    max_json_depth: PositiveInt = 32
    max_files: PositiveInt = 1000
    max_cell_steps: PositiveFloat = 1e11
    max_grid_cells: PositiveInt = 4_000_000
    max_fit_s: PositiveFloat = 600
    max_long_s: PositiveFloat = 7200
    max_file_s: PositiveFloat = 120
    max_wait_s: PositiveFloat = 300
    max_queued_jobs: PositiveInt = 1000
    max_study_rows: PositiveInt = 20_000
    max_project_mb: PositiveFloat | None = None
    max_upload_idle_s: PositiveFloat = 60
    max_worker_memory_mb: PositiveInt = 8192

    callback_allowed: Annotated[list[_Receiver], NoDecode] = []
    callback_secret: SecretStr | None = None
    callback_attempts: PositiveInt = 8
    callback_backoff_s: PositiveFloat = 5

    @field_validator("callback_allowed", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("port", mode="before")
    @classmethod
    def _unless_a_service_link(cls, value: Any) -> Any:
        return cls.model_fields["port"].default if str(value).startswith(_LINK_ADDRESS) else value

    @field_validator("log_level", mode="before")
    @classmethod
    def _upper(cls, value: str) -> str:
        return value.upper()

    @model_validator(mode="after")
    def _callbacks_can_be_sent(self) -> Self:
        over_mllp = [one for one in self.callback_allowed if one.scheme == "mllp"]
        if any(one.port is None or one.path not in (None, "/") for one in over_mllp):
            raise ValueError("MYOSERVE_CALLBACK_ALLOWED takes an MLLP address as mllp://host:port.")
        if self.callback_allowed != over_mllp and self.callback_secret is None:
            raise ValueError("MYOSERVE_CALLBACK_ALLOWED needs a MYOSERVE_CALLBACK_SECRET.")
        return self


def unknown_variables() -> list[str]:
    """A sentence on each MYOSERVE_* variable that sets nothing, and so may be mistyped."""
    known = [*_NOT_SETTINGS, *(f"MYOSERVE_{name.upper()}" for name in Settings.model_fields)]
    sentences = []
    for given, value in sorted(os.environ.items()):
        name = given.upper()
        is_link = _SERVICE_LINK.fullmatch(name) or value.startswith(_LINK_ADDRESS)
        if name.startswith("MYOSERVE_") and name not in known and not is_link:
            likely = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
            hint = f" Did you mean {likely[0]}?" if likely else ""
            sentences.append(f"{given} is not a setting, and is ignored.{hint}")
    return sentences
