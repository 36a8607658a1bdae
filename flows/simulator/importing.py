"""Import the user's modules from the source that was hashed, whatever the disk or its caches now hold."""

import linecache
import sys
from collections.abc import Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from halfwidth.flows.simulator.modules import Module


class SentModules(MetaPathFinder, Loader):
    def __init__(self, modules: Mapping[str, Module]) -> None:
        self.modules = modules

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (module := self.modules.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=str(module.path), is_package=module.is_package)
        spec.has_location = True
        if module.is_package:
            spec.submodule_search_locations = [str(module.folder)]
        return spec

    def exec_module(self, target: ModuleType) -> None:
        module = self.modules[target.__name__]
        file = str(module.path)
        code = compile(module.source, file, "exec", dont_inherit=True)
        # For tracebacks.
        linecache.cache[file] = (
            len(module.source),
            None,
            decode_source(module.source).splitlines(True),
            file,
        )
        exec(code, vars(target))


def install(modules: Mapping[str, Module], folders: Sequence[Path], base: Path) -> None:
    """`base` is the spec's folder on the parent's disk; this process started in that or in a copy of it."""

    def here(path: Path) -> Path:
        return Path.cwd() / path.relative_to(base) if path.is_relative_to(base) else path

    sys.meta_path.insert(0, SentModules({k: m._replace(path=here(m.path)) for k, m in modules.items()}))
    # For imports that reading the source does not reveal.
    sys.path += [str(here(folder)) for folder in folders]
