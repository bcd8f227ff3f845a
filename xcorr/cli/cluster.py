"""Computing on a dask.distributed cluster that is already running."""

import asyncio
import contextlib
from collections.abc import Iterator
from types import ModuleType

from xcorr.cli import console
from xcorr.extras import require

CONNECT_SECONDS = 10.0


@contextlib.contextmanager
def computing_on(address: str | None) -> Iterator[None]:
    """Make the scheduler at `address`, if there is one, dask's default."""
    if address is None:
        yield
        return
    distributed = require("distributed", "distributed", "--scheduler")
    try:
        asyncio.run(asyncio.wait_for(_greet(distributed, address), CONNECT_SECONDS))
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except Exception as error:
        cause = str(error) or f"waited {CONNECT_SECONDS:g} s"
        raise ConnectionError(
            f"no dask scheduler answers at {address} ({cause}); "
            "check --scheduler, which is like tcp://HOST:8786"
        ) from error
    with client:
        if not client.nthreads():
            console.tell(f"the scheduler at {address} has no workers yet; waiting for them")
        yield


async def _greet(distributed: ModuleType, address: str) -> None:
    """Try a connection first: a Client waits for ever on a port that accepts and stays mute."""
    security = distributed.Security().get_connection_args("client")
    connection = await distributed.comm.connect(address, 2 * CONNECT_SECONDS, **security)
    await connection.close()
