"""Calls one method of a mingw-cross-pkg recipe that is a Python module: RECIPE METHOD."""
import ast
import os
import sys
import types


class Base:
    """What a recipe's class inherits."""

    def target(self) -> str:
        return os.environ["TARGET"]

    def prefix(self) -> str:
        return os.environ["PREFIX"]

    def dest_dir(self) -> str:
        return os.environ["DESTDIR"]

    def gmake(self) -> str:
        return os.environ["GMAKE"]

    def gsed(self) -> str:
        return os.environ["GSED"]


class AnyBase(types.ModuleType):
    """Stands for the tool's own module, under whatever name a recipe imports it."""

    __all__: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return Base


def provide_bases(tree: ast.Module, scope: dict[str, object]) -> None:
    bases = {ast.unparse(base).split(".")[0] for node in tree.body if isinstance(node, ast.ClassDef) for base in node.bases}
    scope.update({name: Base for name in bases})
    for node in tree.body:
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            for alias in node.names:
                module = getattr(node, "module", None) or alias.name
                if alias.name == "*" or (alias.asname or alias.name) in bases:
                    try:
                        __import__(module)
                    except ImportError:
                        sys.modules[module] = AnyBase(module)


def parse(path: str) -> ast.Module:
    with open(path, "rb") as file:
        source = file.read()
    try:
        return ast.parse(source, path)
    except SyntaxError:
        # The file may be Latin-1 without saying so. Any other error comes again.
        return ast.parse(source.decode("latin-1"), path)


def main(path: str, method: str) -> int:
    sys.path.insert(0, os.path.dirname(path))
    tree = parse(path)
    scope: dict[str, object] = {"__name__": "recipe", "__file__": path}
    scope.update({name: getattr(Base(), name) for name in vars(Base) if not name.startswith("_")})
    provide_bases(tree, scope)
    exec(compile(tree, path, "exec"), scope)  # noqa: S102 (a recipe is code)
    classes = [c for c in scope.values() if isinstance(c, type) and c.__module__ == "recipe" and hasattr(c, "version")]
    if classes:
        recipe = classes[-1] if issubclass(classes[-1], Base) else type("Recipe", (classes[-1], Base), {})
        result = getattr(recipe(), method)()
    else:
        result = getattr(types.SimpleNamespace(**scope), method)()
    if method in ("version", "description", "deps"):
        print(" ".join(result) if isinstance(result, (list, tuple)) else result or "")
    elif type(result) is int or result is False:
        return 0 if result == 0 and result is not False else 1
    return 0


sys.exit(main(*sys.argv[1:]))
