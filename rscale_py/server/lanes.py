"""Running requests on threads, so that slow ones hold up nobody and quick ones do not collide.

Python runs one thread at a time, and a thread gives up its turn at each SQL statement. So quick
requests that run at once only slow each other down, and a change, which has dozens of statements,
would wait behind every reader at each of them.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_T = TypeVar("_T")

HEAD_START = 0.005  # seconds
MOST_THREADS = 40


class Lane:
    """Requests start in order, each once the one before has ended or has had its head start."""

    def __init__(self, name: str) -> None:
        self._threads = ThreadPoolExecutor(MOST_THREADS, f"rscale-{name}")
        self._start = asyncio.Lock()

    async def run(self, call: Callable[[], _T]) -> _T:
        async with self._start:
            running = asyncio.get_running_loop().run_in_executor(self._threads, call)
            await asyncio.wait([running], timeout=HEAD_START)
        return await running
