"""The hooks that plugins implement, and plugin loading."""

import importlib.util
import sys
from collections.abc import Sequence
from copy import copy
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from advisor.addresses import refuse_address
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import FilePath, Options

hookspec = pluggy.HookspecMarker("advisor")
hookimpl = pluggy.HookimplMarker("advisor")


class Hooks:
    """Each hook returns a list of objects with a unique `name`, and may take the run's `options`."""

    @hookspec
    def advisor_predictors(self, options: Options) -> list[Any]:
        """Objects with `predict(history, horizon)`.

        `history` is a pandas Series of past hours, and the answer is `horizon` values, finite and not
        negative, or `advisor.Scenarios`. An object that also has `known_changes(history, horizon)`
        states facts: its factors multiply every other predictor's forecast.
        """
        raise NotImplementedError

    @hookspec
    def advisor_episode_predictors(self, options: Options) -> list[Any]:
        """Objects with `predict(history, season)`: how many episodes of `season` the viewer will watch
        in all, given the seasons in `history` that they finished or dropped."""
        raise NotImplementedError

    @hookspec
    def advisor_readers(self, options: Options) -> list[Any]:
        """Objects with `matches(table)` and `read(table, options)`, which returns a DataFrame of usage
        records. Other plugins' readers are asked before the built-in ones."""
        raise NotImplementedError

    @hookspec
    def advisor_price_sources(self, options: Options) -> list[Any]:
        """Objects with `plans(machine)`, which returns that machine type's plans, or none. Other
        plugins' sources are asked after the price file and before the built-in ones."""
        raise NotImplementedError


class Plugins:
    """The installed plugins and those named with --plugin."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.notices: list[Notice] = []
        self.manager = pluggy.PluginManager("advisor")
        self.manager.add_hookspecs(Hooks)
        installed = sorted(entry_points(group="advisor"), key=lambda e: not e.name.startswith("builtin-"))
        for entry in installed:
            try:
                self._register(entry.load(), entry.name)
            except Exception as error:  # one broken package must not stop every command
                self.notices.append(
                    Notice("plugin-skipped", f"The installed plugin {entry.name} was skipped: {error}")
                )
        for path in dict.fromkeys(map(str, options.plugins)):
            self._register(_load_file(path), path)

    def with_options(self, options: Options) -> "Plugins":
        """The same plugins, whose hooks are handed these options."""
        plugins = copy(self)
        plugins.options = options
        return plugins

    def _register(self, module: object, name: str) -> None:
        try:
            self.manager.register(module, name)
            self.manager.check_pending()
        except pluggy.PluginValidationError as error:
            self.manager.unregister(name=name)
            hooks = ", ".join(hook for hook in vars(Hooks) if hook.startswith("advisor_"))
            raise AdvisorError(str(error).splitlines()[0], f"The hooks are {hooks}.", name) from None

    def provided(self, hook: str) -> Sequence[tuple[str, Any]]:
        """(plugin name, object) for everything offered through a hook, the last loaded plugin first."""
        found: dict[str, tuple[str, Any]] = {}
        for impl in reversed(getattr(self.manager.hook, hook).get_hookimpls()):
            try:
                items = list(impl.function(*[self.options for _ in impl.argnames]) or ())
                names = [str(item.name) for item in items]
            except AdvisorError:
                raise
            except Exception as error:
                raise AdvisorError(
                    f"{hook} failed with {error!r}",
                    "Make it return a list of objects that each have a name.",
                    f"plugin {impl.plugin_name}",
                ) from None
            for name, item in zip(names, items, strict=True):
                if name in found and not self._is_same_code(item, found[name][1]):
                    raise AdvisorError(
                        f"{found[name][0]} and {impl.plugin_name} both provide {name!r}",
                        "Rename one of them.",
                    )
                found.setdefault(name, (impl.plugin_name, item))
        return list(found.values())

    @staticmethod
    def _is_same_code(one: object, other: object) -> bool:
        """A plugin that is both installed and given with --plugin, as happens while writing one."""
        first = type(one)
        second = type(other)
        return first.__qualname__ == second.__qualname__ and first.__module__ != second.__module__

    def named(self, hook: str) -> dict[str, Any]:
        """Everything offered through a hook, by its name."""
        return {item.name: item for _, item in self.provided(hook)}

    def choose(self, hook: str, wanted: Sequence[Any]) -> list[Any]:
        """Turn predictor names into objects; objects pass through."""
        known = self.named(hook)
        for name in wanted:
            if isinstance(name, str) and name not in known:
                raise AdvisorError(
                    f"there is no predictor named {name!r}",
                    f"Choose from {', '.join(sorted(known))}, or load yours with --plugin FILE.py.",
                )
        chosen = (known[item] if isinstance(item, str) else item for item in wanted)
        return list({item.name: item for item in chosen}.values())


def _load_file(path: FilePath) -> object:
    refuse_address(path, "a plugin, which is code,")
    name = f"advisor_plugin_{Path(path).stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None or not Path(path).is_file():
        raise AdvisorError("there is no Python file here", "Give --plugin the path of a .py file.", str(path))
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise AdvisorError(
            f"the plugin failed to load: {error!r}", "Fix it and run again.", str(path)
        ) from None
    return module
