"""The editor's addresses. None of them names a file."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict
from werkzeug import Request, Response
from werkzeug.exceptions import NotFound

from accrl_ros.editor.editor import Editor, OutOfDateError
from accrl_ros.editor.edits import Edit
from accrl_ros.editor.notes import for_the_page
from accrl_ros.editor.page import page_html
from accrl_ros.editor.storage import ChangedOnDiskError
from accrl_ros.util.errors import InputError
from accrl_ros.util.validation import validate


class _OfADraft(BaseModel):
    model_config = ConfigDict(extra="forbid")
    revision: str


class _Editing(_OfADraft):
    edit: Edit
    gesture: str | None = None


class _Saving(_OfADraft):
    overwrites: str | None = None


_Body = TypeVar("_Body", bound=_OfADraft)


def answer(editor: Editor, request: Request) -> Response:
    def given(schema: type[_Body]) -> _Body:
        try:
            body = json.loads(request.get_data())
        except (ValueError, RecursionError):
            raise InputError("the request is not JSON") from None
        return validate(schema, body)

    routes: dict[str, Callable[[], Any]] = {
        "GET /": lambda: Response(page_html(), mimetype="text/html"),
        "GET /map.png": lambda: _found(editor.picture(), "image/png"),
        "GET /report.html": lambda: _found(_learned(editor, "report.html"), "text/html"),
        "GET /policy.json": lambda: _found(_learned(editor, "policy.json"), "application/json"),
        "GET /check": editor.check,
        "GET /learning": editor.progress,
        "POST /open": editor.open,
        "POST /edit": lambda: editor.edit(**dict(given(_Editing))),
        "POST /undo": lambda: editor.undo(given(_OfADraft).revision),
        "POST /redo": lambda: editor.redo(given(_OfADraft).revision),
        "POST /save": lambda: editor.save(**dict(given(_Saving))),
        "POST /load": lambda: editor.load(given(_OfADraft).revision),
        "POST /learn": lambda: editor.learn(given(_OfADraft).revision),
        "POST /cancel": editor.cancel,
    }
    if (route := routes.get(f"{request.method} {request.path}")) is None:
        raise NotFound("the editor has no such address")
    try:
        result = route()
    except ChangedOnDiskError as change:
        return _json({"error": str(change), "found": change.found}, 409)
    except OutOfDateError as error:
        return _json({"error": str(error), "isOutOfDate": True}, 409)
    except (InputError, OSError, MemoryError) as error:
        return _json({"error": for_the_page(error, editor.draft.path) or "out of memory"}, 400)
    return result if isinstance(result, Response) else _json(result)


def _learned(editor: Editor, name: str) -> bytes | None:
    learning = editor.learning
    is_done = learning and learning.status["state"] == "done"
    return (learning.folder / name).read_bytes() if learning and is_done else None


def _found(content: bytes | None, kind: str) -> Response:
    if content is None:
        raise NotFound("the editor has no such file now")
    return Response(content, mimetype=kind)


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, separators=(",", ":")), status, mimetype="application/json")
