"""The page's addresses. Each names a meeting, and only an edit makes a new one."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any
from urllib.parse import urlencode

from flask import Flask, Response, abort, jsonify, request
from flask.typing import ResponseReturnValue
from jinja2 import Environment

from advisor.advice import worksheet
from advisor.contracts import PROVIDERS, parse_contract
from advisor.errors import AdvisorError, refusing_bad_paths
from advisor.options import LONGEST_LADDER, SPLITS
from advisor.plural import counted
from advisor.portfolio.portfolio import Portfolio
from advisor.report import portfolio, words
from advisor.report.data import to_csv
from advisor.report.html import templates
from advisor.web import downloads, limit_edits, schedule_edits
from advisor.web.desk import Desk
from advisor.web.drafts import MOST_DRAFTS, Meeting, Minutes, Place
from advisor.web.edits import edited
from advisor.web.forms import FieldError, Form, blaming
from advisor.web.turns import ReplacedError, Turns
from advisor.web.view import View, side_by_side
from advisor_pricing.plans import term_in_words

#: Charts have their colours in style attributes. No script runs but the page's own file.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
        "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
ALLOCATIONS = {
    "billed": "Waste stays with its owner",
    "spread": "Waste is spread over its users",
    "pooled": "Everyone gets the same rate",
}
#: So many steps of Undo can be redone. They are kept in the address, which must stay short.
MOST_REDONE = 50


def address(page: str, place: Place, **more: str) -> str:
    """Relative to the secret one."""
    query = {"m": place.meeting, "d": str(place.draft or ""), **more}
    return f"./{page}?{urlencode({name: value for name, value in query.items() if value})}".removesuffix("?")


def _in_full(number: float) -> str:
    """With no exponent and no trailing zeros, so that a field can send it back."""
    return f"{number:,f}".rstrip("0").rstrip(".")


def _templates() -> Environment:
    environment = templates("advisor.web")
    environment.filters |= {
        "money": words.money,
        "chance": words.chance,
        "day": words.day,
        "without_options": words.without_options,
        "counted": counted,
        "in_full": _in_full,
        "product": worksheet.product_name,
        "term": term_in_words,
        "contract": parse_contract,
    }
    environment.globals |= {
        "address": address,
        "Place": Place,
        "limit_edits": limit_edits,
        "schedule_edits": schedule_edits,
    }
    return environment


def _attachment(name: str, text: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return Response(text.encode(errors="replace"), mimetype="application/octet-stream", headers=headers)


def _steps(place: Place, meeting: Meeting) -> dict[str, str]:
    """The addresses of Undo and Redo, which are empty where there is no such step."""
    undone = [each for each in request.args.get("redo", "").split(".") if each][:MOST_REDONE]
    undo = redo = ""
    if meeting.before:
        undo = address("", meeting.before, redo=".".join([place.meeting, *undone]))
    if undone:
        redo = address("", Place(undone[0], place.draft), redo=".".join(undone[1:]))
    return {"undo": undo, "redo": redo}


class Site:
    """The planner as a WSGI application. It leaves the question of who may ask to `Guard`."""

    def __init__(self, desk: Desk, has_config: bool) -> None:
        self._desk = desk
        self._has_config = has_config
        first = desk.first_draft()
        self._minutes = Minutes(first)
        self.turns = Turns()
        self._templates = _templates()
        _ = desk.figures(first).result  # so that the page opens at once, and bad input is refused now

        app = self.application = Flask(__name__)
        app.add_url_rule("/", view_func=self._plan)
        app.add_url_rule("/edit", view_func=self._edit, methods=["POST"])
        app.add_url_rule("/progress", view_func=self._progress)
        app.add_url_rule("/held", view_func=self._held)
        app.add_url_rule("/chargeback.csv", view_func=self._chargeback)
        app.add_url_rule("/download/<name>", view_func=self._download)
        app.after_request(self._with_headers)
        app.register_error_handler(ReplacedError, lambda _: ("", 204))
        app.register_error_handler(FieldError, lambda error: (jsonify(vars(error)), 422))
        app.register_error_handler(AdvisorError, lambda error: (self._refusal(str(error)), 422))

    @staticmethod
    def _with_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    def _render(self, name: str, place: Place, **values: Any) -> str:
        names = [PurePath(source).name or source for source in self._desk.usage]
        return self._templates.get_template(name).render(place=place, bills=names, **values)

    def _refusal(self, message: str) -> str:
        return self._render("refusal.html", Place(""), message=message, root=request.script_root)

    def _meeting(self) -> tuple[Place, Meeting]:
        name = request.args.get("m", "")
        if (meeting := self._minutes.find(name)) is None:
            abort(Response(self._refusal("That state of the plan is not known here."), 404))
        draft = request.args.get("d", 0, type=int)
        return Place(name, draft if 0 <= draft < len(meeting.drafts) else 0), meeting

    def _plan(self) -> ResponseReturnValue:
        """With `first`, only today's purchases and their figures, unless the rest is ready too."""
        place, meeting = self._meeting()
        with self.turns.taking(request.args.get("tab", ""), can_be_replaced=True):
            views = [View(self._desk.figures(draft)) for draft in meeting.drafts]
            view = views[place.draft]
            is_whole = "first" not in request.args or all(each.figures.is_complete for each in views)
            return self._render(
                "plan.html",
                place,
                view=view,
                drafts=meeting.drafts,
                is_whole=is_whole,
                comparison=side_by_side(views) if is_whole and len(views) > 1 else None,
                command=downloads.command_line(view.draft, self._desk, self._has_config),
                files={name: title for name, (title, _) in downloads.FILES.items()},
                products=self._desk.products,
                providers=PROVIDERS,
                most_drafts=MOST_DRAFTS,
                longest_ladder=LONGEST_LADDER,
                **_steps(place, meeting),
            )

    def _edit(self) -> ResponseReturnValue:
        """The address of the meeting that it leads to, or what is wrong with a field."""
        place, meeting = self._meeting()
        with self.turns.taking(request.args.get("tab", "")), blaming(""), refusing_bad_paths():
            drafts, current = edited(Form(request.form), list(meeting.drafts), place.draft, self._desk)
        return jsonify(address=address("", Place(self._minutes.add(drafts, before=place), current)))

    def _progress(self) -> ResponseReturnValue:
        return jsonify(task=self.turns.task_of(request.args.get("tab", "")))

    def _download(self, name: str) -> ResponseReturnValue:
        place, meeting = self._meeting()
        if name not in downloads.FILES:
            abort(404)
        _, text_of = downloads.FILES[name]
        with self.turns.taking():
            return _attachment(name, text_of(self._desk.figures(meeting.drafts[place.draft])))

    def _splits(self) -> list[str]:
        """Those that the bill can give, the usual one first."""
        others = [*(split for split in SPLITS if split != "account"), schedule_edits.TAG]
        return ["account", *others] if self._desk.study.market.organisation.accounts else others

    def _portfolio(self) -> Portfolio:
        form = Form(request.args)
        by = form.choice("by", self._splits()) if "by" in form else self._splits()[0]
        allocate = form.choice("allocate", ALLOCATIONS) if "allocate" in form else "billed"
        if by == schedule_edits.TAG:
            by = f"tag:{form.text('tag_key', needed='Give the key of a tag, such as team.')}"
        with blaming("tag_key"), refusing_bad_paths():
            return self._desk.portfolio(by, allocate)

    def _held(self) -> ResponseReturnValue:
        """A tag that cannot be read leaves the usual split in view."""
        place, _ = self._meeting()
        error = ""
        with self.turns.taking():
            try:
                result = self._portfolio()
            except FieldError as refusal:
                error = refusal.message
                result = self._desk.portfolio(self._splits()[0], "billed")
        asked = {name: request.args.get(name, "") for name in ("by", "allocate", "tag_key")}
        return self._render(
            "held.html",
            place,
            report=portfolio.page(replace(result, groups=())),
            groups=list(portfolio.groups(result)),
            asked=asked,
            error=error,
            splits=self._splits(),
            allocations=ALLOCATIONS,
        )

    def _chargeback(self) -> ResponseReturnValue:
        with self.turns.taking():
            return _attachment("chargeback.csv", to_csv(portfolio.report(self._portfolio(), everything=True)))
