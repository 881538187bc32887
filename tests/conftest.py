import os
from pathlib import Path

import images
import pytest
from hypothesis import settings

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


@pytest.fixture(params=images.find() or [None], ids=lambda path: path and path.stem)
def image(request):
    """Each official RP2040 image on this computer."""
    if not request.param:
        pytest.skip(f"no RP2040 image: {images.HOW_TO_GET}")
    return request.param
