import os
import subprocess
import sys
import textwrap
from pathlib import Path

import images
import pytest
from hypothesis import settings

THOROUGH = os.environ.get("CHARGESUP_EVERY_IMAGE")  # as `make test-rp2040` sets it

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def measured():
    folder = os.environ.get("CHARGESUP_DATA")
    if not folder:
        pytest.skip("set CHARGESUP_DATA to the measured charges; docs/figures.md names them")
    return Path(folder)


def image_fixture(paths):
    @pytest.fixture(params=paths or [None], ids=lambda path: path and path.stem)
    def fixture(request):
        if not request.param:
            pytest.skip(f"no RP2040 image: {images.HOW_TO_GET}")
        return request.param

    return fixture


# A boot in the emulator takes half a minute, so most tests use the newest official image alone.
each_image = image_fixture(images.find())
image = image_fixture(images.find()[: None if THOROUGH else 1])


def pytest_collection_modifyitems(items):
    """Spread the emulator's long tests out, so that the workers share them."""
    for item in items:
        if item.get_closest_marker("minutes") and not THOROUGH:
            item.add_marker(pytest.mark.skip("takes minutes: `make test-rp2040` runs it"))
    slow = [item for item in items if {"image", "each_image"} & set(item.fixturenames)]
    quick = [item for item in items if item not in slow]
    half = len(quick) // 2
    items[:] = slow[::2] + quick[:half] + slow[1::2] + quick[half:]


@pytest.fixture(scope="session")
def release_1(tmp_path_factory):
    """The command that runs chargectl 0.1, from this repository's history."""
    folder = tmp_path_factory.mktemp("release-1")
    archive = subprocess.run(
        ["git", "archive", "1da0b4b", "boards", "firmware", "host_tools"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
    )
    if archive.returncode:
        pytest.skip("release 0.1 is not in this checkout's history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return ["env", f"PYTHONPATH={folder / 'host_tools'}", sys.executable, "-m", "chargectl"]


@pytest.fixture
def program(tmp_path):
    """Saves a user's main.py, and gives its path."""

    def save(source, name="main.py"):
        (tmp_path / name).write_text(textwrap.dedent(source))
        return tmp_path / name

    return save
