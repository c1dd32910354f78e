"""Builds a Python project's wheel and lays it out as a prefix, or runs the project's tests.

It is started in a copy of the source, with `build REQUEST` or with `test`. Its results go into its
own directory: `wheel/`, `installed/`, and `lacking` with the missing requirements.
"""

import base64
import configparser
import csv
import hashlib
import importlib
import importlib.metadata
import importlib.util
import json
import os
import re
import subprocess
import sys
import unittest
import zipfile
from pathlib import Path
from typing import Any, Dict, List, Tuple

WORK_DIR = Path(__file__).resolve().parent
INSTALLED = WORK_DIR / "installed"

NO_TESTS_STATUS = 5

# It finds the prefix's modules from its own place, so it needs no PYTHONPATH.
ENTRY_SCRIPT = """\
{first_line}
import os
import sys

prefix = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
sys.path[0] = os.path.join(prefix, {site_dir!r})
from {module} import {top_name}

if __name__ == "__main__":
    sys.exit({function}())
"""


def lacking(requirements: List[str]) -> List[str]:
    """The names of the requirements that are not installed. Conditional ones are passed over."""
    names = []
    for requirement in requirements:
        name = re.split(r"[^\w.-]", requirement.strip())[0]
        try:
            importlib.metadata.distribution(name)
        except importlib.metadata.PackageNotFoundError:
            if ";" not in requirement:
                names.append(name)
    return names


def build_wheel(backend: Dict[str, Any], settings: List[str]) -> Tuple[Path, List[str]]:
    """Returns the wheel, and the requirements without which it was built."""
    sys.path[:0] = [os.path.abspath(folder) for folder in backend["backend-path"]]
    module, _, attributes = backend["build-backend"].partition(":")
    config = dict(word.partition("=")[::2] for word in settings) or None
    missing = lacking(backend["requires"])

    wheel_dir = WORK_DIR / "wheel"
    wheel_dir.mkdir()
    try:
        hooks = importlib.import_module(module)
        for attribute in filter(None, attributes.split(".")):
            hooks = getattr(hooks, attribute)
        if hasattr(hooks, "get_requires_for_build_wheel"):
            missing += lacking(hooks.get_requires_for_build_wheel(config))
        name = hooks.build_wheel(str(wheel_dir), config)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError):
            missing = missing or [str(error.name)]
        if not missing:
            raise
        sys.exit(
            f"{error}\nits build needs {', '.join(sorted(set(missing)))}, and nothing is downloaded: "
            f"install that for {sys.executable}, or add a package of it to DEPENDS"
        )

    if name.startswith("UNKNOWN-"):
        sys.exit("this setuptools is too old to read its pyproject.toml")
    return wheel_dir / name, missing


def site_dir_for(request: Dict[str, Any]) -> str:
    """The modules' directory: that of the prefix's own interpreter, or else of this one."""
    own_interpreters = sorted(Path(request["prefix"]).glob("lib/python3.*/os.py"))
    if request["runs_elsewhere"] and own_interpreters:
        return f"lib/{own_interpreters[-1].parent.name}/site-packages"
    return "lib/python{}.{}/site-packages".format(*sys.version_info)


def destination(member: str, site_dir: str, project: str) -> str:
    """Where a file of the wheel lies in the prefix."""
    top, _, rest = member.partition("/")
    if not top.endswith(".data"):
        return f"{site_dir}/{member}"

    kind, _, path = rest.partition("/")
    dirs = {"scripts": "bin", "headers": f"include/{project}", "data": "."}
    return f"{dirs.get(kind, site_dir)}/{path}"


def write(path: str, content: bytes, is_program: bool) -> None:
    file = (INSTALLED / path).resolve()
    if INSTALLED not in file.parents:
        sys.exit(f"its wheel has {path}, which leads out of the prefix")

    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)
    file.chmod(0o755 if is_program else 0o644)


def unpack(wheel: Path, site_dir: str, first_line: str) -> None:
    project = wheel.name.split("-")[0]
    with zipfile.ZipFile(wheel) as archive:
        for member in archive.infolist():
            if member.is_dir():
                continue

            path = destination(member.filename, site_dir, project)
            content = archive.read(member)
            is_script = path.startswith("bin/")
            if is_script and content.startswith(b"#!python"):
                content = first_line.encode() + b"\n" + content.partition(b"\n")[2]
            write(path, content, is_script or bool(member.external_attr >> 16 & 0o100))


def write_entry_scripts(info_dir: Path, site_dir: str, first_line: str) -> None:
    entry_points = configparser.ConfigParser(delimiters="=", interpolation=None)
    entry_points.optionxform = str  # type: ignore[assignment, method-assign]
    entry_points.read(info_dir / "entry_points.txt", encoding="utf-8")

    for section in filter(entry_points.has_section, ["console_scripts", "gui_scripts"]):
        for name, target in entry_points.items(section):
            module, _, function = target.split("[")[0].replace(" ", "").partition(":")
            script = ENTRY_SCRIPT.format(
                first_line=first_line,
                site_dir=site_dir,
                module=module,
                top_name=function.split(".")[0],
                function=function,
            )
            write(f"bin/{name}", script.encode(), True)


def write_record(info_dir: Path) -> None:
    """Lists the files as they are installed, as importlib.metadata expects."""
    record = info_dir / "RECORD"
    rows = [(f"{info_dir.name}/RECORD", "", "")]
    for file in sorted(INSTALLED.rglob("*")):
        if file.is_file() and file != record:
            content = file.read_bytes()
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
            path = os.path.relpath(file, info_dir.parent)
            rows.append((path, f"sha256={digest.decode()}", str(len(content))))

    with record.open("w", encoding="utf-8", newline="") as output:
        csv.writer(output).writerows(rows)


def build(request: Dict[str, Any]) -> None:
    wheel, missing = build_wheel(request["backend"], request["settings"])
    site_dir = site_dir_for(request)
    first_line = "#!/usr/bin/env python3" if request["runs_elsewhere"] else f"#!{sys.executable}"

    unpack(wheel, site_dir, first_line)
    for info_dir in (INSTALLED / site_dir).glob("*.dist-info"):
        write_entry_scripts(info_dir, site_dir, first_line)
        write_record(info_dir)
        missing += lacking(importlib.metadata.Distribution.at(info_dir).requires or [])
    (WORK_DIR / "lacking").write_text(" ".join(sorted(set(missing))))


def test() -> int:
    """Runs pytest if it is installed, and otherwise unittest, with the modules as they were built."""
    module_dirs = [str(folder) for folder in INSTALLED.glob("lib/*/site-packages")]
    inherited = filter(None, [os.environ.get("PYTHONPATH")])
    os.environ["PYTHONPATH"] = os.pathsep.join([*module_dirs, *inherited])
    os.environ["PATH"] = f"{INSTALLED / 'bin'}{os.pathsep}{os.environ['PATH']}"
    if importlib.util.find_spec("pytest"):
        return subprocess.call([sys.executable, "-m", "pytest"])

    sys.path[:0] = module_dirs
    folder = next(filter(os.path.isdir, ["tests", "test"]), ".")
    is_package = Path(folder, "__init__.py").exists()
    tests = unittest.defaultTestLoader.discover(folder, top_level_dir="." if is_package else None)
    if tests.countTestCases() == 0:
        return NO_TESTS_STATUS
    return 0 if unittest.TextTestRunner().run(tests).wasSuccessful() else 1


if __name__ == "__main__":
    if sys.argv[1] == "build":
        build(json.loads(sys.argv[2]))
    else:
        sys.exit(test())
