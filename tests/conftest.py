import importlib.util
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared" / "recordings"
    if not folder.is_dir():
        pytest.skip("the public recordings in ../shared/recordings are not here")
    return folder


@pytest.fixture(scope="session")
def heartpy_data():
    """Found by path, as importing heartpy needs pkg_resources."""
    return Path(importlib.util.find_spec("heartpy").origin).parent / "data"
