import itertools

import pytest
import yaml

from plcflow.blocks import WiringChannel


@pytest.fixture
def wired(write):
    """The channel from a to b, given cables as (from, to, length, cable) and the loads."""
    numbers = itertools.count()

    def made(cables, loads=None, **parameters):
        listed = [dict(zip(("from", "to", "length", "cable"), cable, strict=True)) for cable in cables]
        path = write(f"network{next(numbers)}.yaml", yaml.safe_dump({"cables": listed, "loads": loads}))
        return WiringChannel(**{"network": path, "transmitter": "a", "receiver": "b"} | parameters)

    return made
