"""A service on FastAPI that offers the calls of a matcher, and loses nothing in a crash.

`make service` starts it on localhost. Times are minutes, and its forecast is a made-up day.
"""

import argparse
import math
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import tamrs
import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from journal import Journalled
from pydantic import BaseModel, ConfigDict, Field

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"]}
FLEET = {"bike": 6, "van": 4}


def new_matcher() -> tamrs.Matcher:
    rng, n = np.random.default_rng(0), 400
    log = {"kind": rng.choice(list(SERVES), n), "fee": rng.lognormal(3, 0.6, n)}
    at = rng.uniform(0, 1440, n)
    jobs = tamrs.Instance.from_requests(log, SERVES, offline=FLEET, weight_column="fee")
    return tamrs.Matcher(tamrs.Adaptive(), jobs.with_times(at, end=at + rng.gamma(4, 12, n)))


class Timed(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    at: float | None = None


class Span(Timed):
    start: float | None = None
    end: float | None = None


class Call(Timed):
    id: Annotated[str, Field(min_length=1, max_length=200)]


class Amendment(Call, Span):
    weight: float | None = None
    units: int | None = None


class Job(Amendment):
    kind: str
    weight: float


class Inquiry(Span):
    id: str | None = None
    kind: str
    weight: float
    units: int | None = None


class Decision(Amendment):
    resource: str
    kind: str | None = None
    weight: float


class Capacity(Span):
    resource: str
    units: int


def application(books: Journalled) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        books.take_snapshot()

    app = FastAPI(title="Dispatch", lifespan=lifespan)

    @app.exception_handler(ValueError)
    def refuse(_: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"error": str(error)}, 422)

    @app.exception_handler(RequestValidationError)
    def refuse_form(_: Request, error: RequestValidationError) -> JSONResponse:
        faults = (f"{fault['loc'][-1]!a}: {fault['msg']}" for fault in error.errors())
        return JSONResponse({"error": "; ".join(faults)}, 422)

    @app.post("/match")
    def match(job: Job) -> dict[str, Any]:
        """If no answer comes, send the same job again: a retry takes nothing more."""
        return {"resource": books.call("match", **job.model_dump())}

    @app.post("/quote")
    def quote(job: Inquiry) -> dict[str, Any]:
        """A resource with no room has the price null."""
        offer = books.matcher.quote(**job.model_dump())
        prices = {u: price if math.isfinite(price) else None for u, price in offer.prices.items()}
        return {"resource": offer.resource, "prices": prices, "reason": offer.reason}

    @app.post("/finish", status_code=204)
    def finish(call: Call) -> None:
        books.call("finish", **call.model_dump())

    @app.post("/cancel", status_code=204)
    def cancel(call: Call) -> None:
        books.call("cancel", **call.model_dump())

    @app.post("/record", status_code=204)
    def record(decision: Decision) -> None:
        books.call("record", **decision.model_dump())

    @app.post("/amend")
    def amend(amendment: Amendment) -> dict[str, Any]:
        return {"amended": books.call("amend", **amendment.model_dump())}

    @app.post("/set_capacity", status_code=204)
    def set_capacity(capacity: Capacity) -> None:
        books.call("set_capacity", **capacity.model_dump())

    @app.get("/claims")
    def claims() -> list[dict[str, Any]]:
        return [claim._asdict() for claim in books.matcher.claims]

    @app.get("/room")
    def room(start: float | None = None, end: float | None = None) -> dict[Any, int]:
        return books.matcher.room(start, end)

    @app.get("/status")
    def status() -> dict[str, Any]:
        return {
            name: getattr(books.matcher, name) for name in ("arrivals", "size", "value", "free")
        }

    return app


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("service-state"))
    parser.add_argument("--port", type=int, default=8000, help="0 takes any that is free")
    parser.add_argument("--snapshot-every", type=int, default=1000, metavar="CALLS")
    options = parser.parse_args()
    app = application(Journalled(options.folder, new_matcher, max(1, options.snapshot_every)))
    listener = socket.create_server(("127.0.0.1", options.port))
    # Its connections inherit this. Without it, each answer waits for the client's delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Uvicorn shuts down in good order, and then raises the interrupt again.
    with suppress(KeyboardInterrupt):
        print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])


if __name__ == "__main__":
    main()
