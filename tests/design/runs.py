"""One small design, and its results from a run that nothing disturbs."""

import pytest
import tomli_w
from design.plans import THREE_RELEASES, sections

import tagback

GIVEN = sections(THREE_RELEASES, sweep={"releases": [300, 1000]})
REPLICATES = 5500


class Stop(Exception):
    pass


def stop_at(count):
    """A listener to progress that ends the run."""

    def listen(done, total):
        if done >= count:
            raise Stop(done, total)

    return listen


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "design.toml"
    path.write_text(tomli_w.dumps({"format": 1, **GIVEN}))
    return path


@pytest.fixture(scope="module")
def alone(path):
    return tagback.evaluate_design(path, replicates=REPLICATES, workers=1)


def assert_same(result, alone):
    for name in ("precision", "scenarios", "correlations"):
        assert getattr(result, name).equals(getattr(alone, name)), name
