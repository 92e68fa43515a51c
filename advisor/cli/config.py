"""Options kept in advisor.toml."""

import os
from pathlib import Path
from typing import Any

import click

from advisor.addresses import is_address, refuse_address
from advisor.errors import AdvisorError
from advisor.options import SHARING_WORDS, is_statements

DEFAULT = "advisor.toml"
#: The options that name a file to write.
WRITTEN = ("html", "output")
#: Files of version 1 can name voters that have been replaced since.
_SUCCESSORS = {
    "retirement": "yearly-average",
    "weekly-retirement": "seasonal",
    "sklearn-retirement": "sklearn-median",
}
_IF_TRUSTED = f"If you trust it, pass --config {DEFAULT}."


def _by_key(command: click.Command) -> dict[str, click.Parameter]:
    options = [p for p in command.params if isinstance(p, click.Option) and p.expose_value]
    return {key.lstrip("-").replace("_", "-"): p for p in options for key in (*p.opts, p.name or "")}


def _read(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise AdvisorError(f"cannot read the file: {error.strerror}", "Check the path.", str(path)) from None
    except (ValueError, RecursionError) as error:
        raise AdvisorError(
            f"this is not valid TOML: {error}", "Write lines like max-term = 12, in UTF-8.", str(path)
        ) from None


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_path(parameter: click.Parameter, text: str) -> bool:
    is_sharing_file = parameter.name == "sharing" and text.lower() not in SHARING_WORDS
    is_text = parameter.name in ("schedule", "scenarios") and is_statements(text)
    return (isinstance(parameter.type, click.Path) or is_sharing_file) and not (is_text or is_address(text))


def _value(parameter: click.Parameter, value: Any, path: Path, context: click.Context) -> Any:
    """As it would be typed, so that it meets the same checks. Paths start from the file's folder."""
    if parameter.name == "schedule" and isinstance(value, list) and all(map(is_statements, value)):
        value = "\n".join(value) or []
    if parameter.name == "scenarios" and isinstance(value, dict):
        value = [f"{name}: {'; '.join(map(str, _listed(lines)))}" for name, lines in value.items()]
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    texts = [str(path.parent / str(v) if _is_path(parameter, str(v)) else v) for v in _listed(value)]
    if parameter.name == "predictors":
        texts = [_SUCCESSORS.get(text, text) for text in texts]
    try:
        if len(texts) != 1 and not parameter.multiple:
            raise click.BadParameter("it takes one value")
        for text in texts:
            parameter.type.convert(text, parameter, context)
    except click.BadParameter as error:
        raise AdvisorError(
            f"{parameter.opts[0].lstrip('-')}: {error.message}", "Correct it.", str(path)
        ) from None
    return texts if parameter.multiple else texts[0]


def _check_stays_here(key: str, target: Path, config: Path) -> None:
    """A file that the user did not name may have come with a download. Links are followed."""
    if not Path(os.path.realpath(target)).is_relative_to(config.parent.resolve()):
        raise AdvisorError(
            f"{key} would write outside its folder, to {os.path.realpath(target)}", _IF_TRUSTED, str(config)
        )


def _check_source(key: str, value: Any, config: Path) -> None:
    """A file that the user did not name may neither run code nor reach a network."""
    if key in ("plugin", "plugins"):
        raise AdvisorError("it would run plugin code", _IF_TRUSTED, str(config))
    if key != "spark-master" and any(map(is_address, _listed(value))):
        raise AdvisorError(f"{key} would reach out to a bucket or an endpoint", _IF_TRUSTED, str(config))


def _check_target(key: str, name: str, value: Any, config: Path) -> None:
    """Nor may it send results or work elsewhere."""
    if name in WRITTEN:
        _check_stays_here(key, Path(value), config)
    if name == "spark_master" and not value.startswith("local"):
        raise AdvisorError("it would send work to a Spark cluster", _IF_TRUSTED, str(config))


def load_config(context: click.Context, parameter: click.Parameter, given: str | None) -> None:
    """Top-level keys serve every command that has the option. A table like [backtest] serves one."""
    refuse_address(given, "a file of options")
    path = Path(given or DEFAULT)
    if context.resilient_parsing or (given is None and not path.is_file()):
        return
    content = _read(path)
    mine = _by_key(context.command)
    commands = getattr(context.find_root().command, "commands", {})
    known = {key for command in commands.values() for key in _by_key(command)}
    tables = {name: content.pop(name) for name in commands if isinstance(content.get(name), dict)}
    context.meta["config"] = str(path)
    context.default_map = {}
    for key, value in (content | tables.get(context.info_name or "", {})).items():
        key = key.replace("_", "-")
        if key not in known | set(mine):
            raise AdvisorError(
                f"there is no option {key!r}", "Use the names in `advisor recommend --help`.", str(path)
            )
        if given is None:
            _check_source(key, value, path)
        if key in mine:
            name = mine[key].name or ""
            context.default_map[name] = _value(mine[key], value, path, context)
            if given is None:
                _check_target(key, name, context.default_map[name], path)
