import pytest

from api_schemas.reading import ReadOptions
from service.readers.limits import Budget
from service.readers.source import SourceFile


@pytest.fixture
def source(tmp_path):
    def make(content):
        (tmp_path / "file").write_bytes(content)
        return SourceFile("", tmp_path / "file", ReadOptions(), Budget(10**7), tmp_path)

    return make
