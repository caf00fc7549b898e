import gc
import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from support import SHARED, Place, need

import gridder

settings.register_profile(
    "seeded",
    phases=[Phase.explicit, Phase.generate],
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the command does: pandas makes many objects and little garbage


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist reads the marks
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker.

    The notebooks start first and the small tests of the public API come last, so that the workers end together.
    """
    turn = {"test_notebooks.py": -1, "test_public_api.py": 1}
    for item in items:
        if "china" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("china"))
        elif item.path.name not in turn:
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    items.sort(key=lambda item: turn.get(item.path.name, 0))
    gc.freeze()  # all that is imported by now stays, and need not be searched for garbage again


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["GRIDDER_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    need(SHARED.is_dir(), "the real data files are not in ../shared/data")
    return SHARED


@pytest.fixture
def place(tmp_path):
    return Place(tmp_path)


@pytest.fixture
def tutorial(tmp_path):
    return gridder.write_example("tutorial", tmp_path)


@pytest.fixture(scope="session")
def china(tmp_path_factory):
    """The China example, written and run once: its project file and its result."""
    project = gridder.write_example("china", tmp_path_factory.mktemp("china"))
    return project, gridder.run(project)
