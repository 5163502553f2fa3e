"""One claim, decided in a process of its own, so that the server goes on answering."""

import asyncio
import json
import os
import sys
from collections.abc import Mapping
from threading import Thread
from typing import Any

from qlambda.base.decoding import Disk
from qlambda.base.diagnostics import QLambdaError
from qlambda.base.limits import DEFAULT_TIMEOUT, Limits
from qlambda.modules.library import PACKAGE
from qlambda.modules.loader import Loader


async def verdict_on(path: str, offset: int, texts: Mapping[str, str]) -> dict[str, Any]:
    """Of the claim whose name is at `offset`: `holds`, and a `text` for people. `texts` has the open files."""
    pipe, request = asyncio.subprocess.PIPE, json.dumps([path, offset, texts]).encode()
    # Python imports from the folder that it starts in, so that must not be the user's.
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", __name__, stdin=pipe, stdout=pipe, cwd=os.path.dirname(PACKAGE)
    )
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request + b"\n")
        output = await process.stdout.read()
        await process.wait()
    finally:
        if process.returncode is None:
            process.kill()
    verdict: dict[str, Any] = _undecided("its process was stopped") if process.returncode else json.loads(output)
    return verdict


def _undecided(reason: str) -> dict[str, Any]:
    return {"holds": None, "text": f"the claim is undecided: {reason}"}


def _decide(path: str, offset: int, texts: Mapping[str, str]) -> dict[str, Any]:
    from qlambda.api.arguments import guarded
    from qlambda.api.claims import verified
    from qlambda.views.denotations import DenotationView
    from qlambda.views.numbers import UNICODE

    disk = Disk(texts)
    module = Loader(helps=False, disk=disk).load(disk.read(path), os.path.dirname(path))
    claim = next((each for each in module.claims if each.written.name.span.start == offset), None)
    if claim is None or any(part.failed for part in claim.parts):
        return _undecided("it has an error, or uses a definition that has")
    try:
        verdict = guarded(verified)(claim, Limits(), DEFAULT_TIMEOUT)
    except QLambdaError as failure:
        return _undecided(failure.diagnostics[0].message)
    return {"holds": verdict.holds, "text": "\n".join(verdict.lines(DenotationView(UNICODE)))}


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    question = json.loads(sys.stdin.readline())
    # Its input stays open for as long as the server lives.
    Thread(target=lambda: os.read(sys.stdin.fileno(), 1) or os._exit(1), daemon=True).start()
    json.dump(_decide(*question), sys.stdout)
