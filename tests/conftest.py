import os
from pathlib import Path

import pytest
from needs import require

os.environ.setdefault("MPLBACKEND", "Agg")
pytest_plugins = ["study_fixtures", "picture_fixtures"]


def pytest_collection_modifyitems(items):
    # R's own check takes minutes on one core, so it starts first and the rest runs beside it.
    items.sort(key=lambda item: item.path.name != "test_package.py")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    require(folder.is_dir(), "the published data sets in ../shared/data")
    return folder
