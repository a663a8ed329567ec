import pytest

import gistools
from scripts.fit_drought import national_store


@pytest.fixture(scope="session")
def national(data, shared_folder):
    """France's communes and decisions, with the older edition of SWI where there is any."""
    folder = shared_folder("drought-france", lambda folder: national_store(data, folder / "store"))
    return gistools.open_store(folder / "store")
