"""The addresses that the page calls. Each hands its request to the Python interface."""

import json
from collections.abc import Iterator
from importlib.resources import files
from pathlib import PurePath
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import APIRouter, FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response, StreamingResponse
from pydantic import BaseModel, Field, field_validator

from laneplan.models.answer import Answer
from laneplan.models.errors import LaneplanError, TransientError
from laneplan.models.scenario import SegmentId
from laneplan.models.units import Units
from laneplan.session import Session
from laneplan.tasks.presenting.maps import map_library, map_module, map_styles
from laneplan.tasks.presenting.report.answer_words import outlook_words
from laneplan.workbench import views
from laneplan.workbench.fields import page_options
from laneplan.workbench.files import download_name, exports_of, read_upload, report_of
from laneplan.workbench.guards import UPLOAD_PATH, Guards
from laneplan.workspace import Workspace

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_Label = Annotated[str, Field(max_length=200)]


class _Asked(BaseModel):
    options: dict[str, Any] = Field(default_factory=dict)

    @field_validator("options")
    @classmethod
    def _are_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        if not options.keys() <= page_options():
            raise ValueError("unknown option")
        return options


class _AboutStreet(_Asked):
    segment_ids: list[SegmentId]
    plan_ids: list[SegmentId] = Field(default_factory=list)


class _OnePlan(_Asked):
    plan_ids: list[SegmentId]


class _TwoPlans(_OnePlan):
    other_ids: list[SegmentId]
    names: tuple[_Label, _Label]


class _Junctions(BaseModel):
    start: SegmentId
    end: SegmentId


class _ToSave(_Asked):
    name: str


class _Opening(BaseModel):
    corridor: int
    opened: _Label | None
    """Without a day, the mark is taken back."""


def make_app(workspace: Workspace, session: Session, port: int) -> Guards:
    """The whole application. Raises `InputError` if the workspace has no plan whose streets could be shown."""
    session.background()
    app = FastAPI(openapi_url=None)
    for router in (_questions(workspace, session), _stored(workspace, session), _page()):
        app.include_router(router)
    for kind in (LaneplanError, Exception):
        app.add_exception_handler(kind, _error_response)
    app.add_exception_handler(RequestValidationError, _malformed_response)
    tiles = urlsplit(workspace.settings.report.tiles or "")
    tile_server = f"{tiles.scheme}://{tiles.netloc}" if tiles.netloc else ""
    return Guards(app, port, tile_server)


def _page() -> APIRouter:
    router = APIRouter()
    folder = files("laneplan.workbench").joinpath("static")
    texts = {file.name: file.read_text(encoding="utf-8") for file in folder.iterdir() if file.is_file()}
    texts |= {"map.js": map_module(), "maplibre.js": map_library(), "maplibre.css": map_styles()}

    @router.get("/")
    @router.get("/static/{name}")
    def static(name: str = "index.html") -> Response:
        if name not in texts:
            return JSONResponse({"error": "There is no such page."}, 404)
        return Response(texts[name], media_type=_MEDIA_TYPES.get(PurePath(name).suffix))

    return router


def _questions(workspace: Workspace, session: Session) -> APIRouter:
    router = APIRouter()

    @router.post("/api/ask")
    def ask(asked: _Asked) -> Response:
        lines = _lines(session.answers(**asked.options), workspace.settings.units)
        return StreamingResponse(lines, media_type="application/x-ndjson")

    @router.post("/api/describe")
    def describe(street: _AboutStreet) -> Any:
        return {"words": session.describe(street.segment_ids, street.plan_ids, **street.options)}

    @router.post("/api/explain")
    def explain(street: _AboutStreet) -> Any:
        alternatives = session.explain(street.segment_ids, **street.options)
        settings = workspace.settings
        return views.alternatives_view(alternatives, settings.city.currency, settings.units)

    @router.post("/api/forecast")
    def forecast(plan: _OnePlan) -> Any:
        return outlook_words(session.forecast(plan.plan_ids, **plan.options))

    @router.post("/api/compare")
    def compare(plans: _TwoPlans) -> Any:
        comparison = session.compare(plans.plan_ids, plans.other_ids, **plans.options)
        settings = workspace.settings
        return views.comparison_view(comparison, plans.names, settings.city.currency, settings.units)

    @router.post("/api/way")
    def way(junctions: _Junctions) -> Any:
        return {"segment_ids": session.way(junctions.start, junctions.end)}

    @router.post(UPLOAD_PATH)
    async def upload(request: Request, name: Annotated[str, Query(max_length=255)], layer: str | None = None) -> Any:
        content = await request.body()
        segment_ids, off_street_m = await run_in_threadpool(read_upload, session, name, content, layer or None)
        return {"segment_ids": segment_ids, "off_street_m": round(off_street_m)}

    return router


def _stored(workspace: Workspace, session: Session) -> APIRouter:
    router = APIRouter()

    @router.get("/api/start")
    def start() -> Response:
        return JSONResponse(views.start_view(workspace, session))

    @router.get("/api/news")
    def news() -> Any:
        session.refresh()
        return {"data_version": session.data_version, "published": str(workspace.paths.results.stat().st_mtime_ns)}

    @router.get("/api/stored")
    def stored() -> Any:
        return views.stored_view(workspace)

    @router.post("/api/plans")
    def save(asked: _ToSave) -> Any:
        plan = workspace.what_if(name=asked.name, **asked.options)
        return {"id": plan.id, "label": plan.label}

    @router.get("/api/plans/{plan_id}")
    def plan(plan_id: int) -> Any:
        return views.plan_view(workspace, plan_id)

    @router.post("/api/plans/{plan_id}/built")
    def built(plan_id: int, opening: _Opening) -> Any:
        if opening.opened is None:
            workspace.unmark_built(plan_id, opening.corridor)
        else:
            workspace.mark_built(plan_id, opening.corridor, opening.opened)
        return views.plan_view(workspace, plan_id)

    @router.get("/api/plans/{plan_id}/report")
    def report(plan_id: int) -> Response:
        plan = workspace.plan(plan_id)
        return _download(report_of(plan), download_name(plan, ".html"))

    @router.get("/api/plans/{plan_id}/exports")
    def exports(plan_id: int) -> Response:
        plan = workspace.plan(plan_id)
        return _download(exports_of(plan), download_name(plan, ".zip"))

    return router


def _lines(answers: Iterator[Answer], units: Units) -> Iterator[str]:
    """A line of JSON for each answer. The status has been sent by then, so an error is a line too."""
    try:
        for answer in answers:
            yield json.dumps(views.answer_view(answer, units)) + "\n"
    except Exception as error:
        yield json.dumps(views.error_view(error)) + "\n"


def _download(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/octet-stream", headers=headers)


def _error_response(_: Request, error: Exception) -> Response:
    status = 500
    if isinstance(error, LaneplanError):
        status = 409 if isinstance(error, TransientError) else 400
    return JSONResponse(views.error_view(error), status)


def _malformed_response(_: Request, __: Exception) -> Response:
    return JSONResponse({"error": "The workbench did not understand this request. Reload the page."}, 400)
