import pytest

from support.programs import small_sizes


@pytest.fixture(params=[1, 3], ids=["1 rank", "3 ranks"])
def ranks(request):
    return request.param


@pytest.fixture(params=["recentred", "paper"])
def method(request):
    return request.param


@pytest.fixture(scope="session")
def generated(sesqm, tmp_path_factory):
    """generated(family, seed): a small instance that tests share, and must not change."""
    folder = tmp_path_factory.mktemp("generated")

    def generate(family="convex", seed=1):
        path = folder / f"{family}-{seed}.h5"
        if not path.exists():
            sesqm("generate", family, path, *small_sizes(family), "--seed", seed)
        return path

    return generate


@pytest.fixture
def convex(generated):
    return generated("convex")


@pytest.fixture
def result(tmp_path):
    return tmp_path / "result.h5"


@pytest.fixture
def checkpoint(tmp_path):
    return tmp_path / "checkpoint.h5"
