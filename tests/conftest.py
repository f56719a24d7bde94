import os
import warnings

import hypothesis
import jax
import pytest

import geobeta as gb
from geobeta.cli import main
from reference import N

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=150, database=None)
hypothesis.settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def compilation_cache(tmp_path_factory):
    """Many tests compile the same small programs. The cache lasts for one run, and never is the user's own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["GEOBETA_CACHE"] = str(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder / "compiled"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")


@pytest.fixture(scope="session")
def linear():
    """beta is (mean of R - k * mean of S) / sqrt(1 + k²): 2 / sqrt(2) as it stands."""
    return gb.Problem({"R": N(4, 1), "S": N(2, 1), "k": 1.0}, {"g": "R - k * S"})


@pytest.fixture
def cli(capsys):
    """Run a command; returns its exit status, standard output and standard error."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def study(tmp_path):
    def write(text, name="study.toml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write
