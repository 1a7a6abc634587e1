import os

import pytest
from forked_workers import fork_workers, settings_of
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
USUAL_SETTINGS = settings_of(os.environ)

NIST_SETS = [
    "Filip",
    "Longley",
    "NoInt1",
    "NoInt2",
    "Norris",
    "Pontius",
    *(f"Wampler{i}" for i in range(1, 6)),
]
RINEX_FILES = ["07590920.05o", "30400920.05o", "30400920.05n"]
PUBLIC_FILES = [
    *(f"nist/{name}.dat" for name in NIST_SETS),
    "sp3/igs15904.sp3",
    *(f"rinex/{name}" for name in RINEX_FILES),
]
HOW_TO_GET_THE_DATA = (
    f"Put NIST's Statistical Reference Datasets for linear regression ({', '.join(NIST_SETS)}) in DIR/nist/, "
    "each from https://www.itl.nist.gov/div898/strd/lls/data/LINKS/DATA/NAME.dat. "
    "Put the International GNSS Service's final orbits of 2010-07-01, uncompressed, in DIR/sp3/igs15904.sp3, "
    "from https://cddis.nasa.gov/archive/gnss/products/1590/igs15904.sp3.Z. "
    f"Put {', '.join(RINEX_FILES)}, from test/data/rinex of RTKLIB's repository, in DIR/rinex/. "
    "Then: export SRIFCHECK_DATA=DIR"
)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's cache, in a folder that xdist workers share."""
    base = tmp_path_factory.getbasetemp()
    os.environ.setdefault("SRIFCHECK_CACHE", str((base.parent if "popen-" in base.name else base) / "cache"))


def pytest_configure(config):
    config.addinivalue_line("markers", "fresh_workers: each worker is a new interpreter, and not a fork")


@pytest.fixture(autouse=True)
def forked_workers(request):
    if request.node.get_closest_marker("fresh_workers"):
        yield
    else:
        with pytest.MonkeyPatch.context() as patch:
            fork_workers(patch, USUAL_SETTINGS)
            yield


@pytest.fixture(scope="session")
def shared_data(pytestconfig):
    """The folder of public data that SRIFCHECK_DATA names. If that is set, the data must be there."""
    named = os.environ.get("SRIFCHECK_DATA")
    if not named:
        pytest.skip(f"SRIFCHECK_DATA is not set. {HOW_TO_GET_THE_DATA}")
    folder = pytestconfig.invocation_params.dir / named
    missing = [name for name in PUBLIC_FILES if not (folder / name).is_file()]
    if missing:
        pytest.fail(
            f"SRIFCHECK_DATA: {folder} lacks {', '.join(missing)}. {HOW_TO_GET_THE_DATA}", pytrace=False
        )
    return folder
