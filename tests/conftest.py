from pathlib import Path

import pytest

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "samples"


@pytest.fixture
def samples():
    """Other people's output files, which cannot be shipped with the project."""
    if not SAMPLES.is_dir():
        pytest.skip("the folder of sample files is not beside the checkout")
    return SAMPLES
