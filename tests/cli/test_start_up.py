"""A short command's time is mostly imports, so it must not make those that it has no use for."""

import subprocess
import sys

import mmassoc

UNUSED_BY_THE_FIRST_COMMAND = [
    "jinja2",
    "matplotlib",
    "pyarrow",
    "scipy",
    "mmassoc.experiments.sweep",
    "mmassoc.experiments.tune",
    "mmassoc.inputs.deployment",
    "mmassoc.inputs.places",
    "mmassoc.inputs.tables",
    "mmassoc.results.capacity",
    "mmassoc.results.saved",
]


def imported_by(program, *arguments):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{listing}; {program}", *arguments]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_the_first_command_imports_only_what_it_uses():
    imported = imported_by(
        "from mmassoc.cli import main; main()", "tournament", "--policies", "whittle,load,mixed"
    )
    assert "mmassoc.engine.rule" in imported
    assert not imported.intersection(UNUSED_BY_THE_FIRST_COMMAND)


def test_the_package_imports_a_name_when_it_is_first_used():
    assert "numpy" not in imported_by("import mmassoc; mmassoc.InputError")
    assert set(mmassoc.__all__) <= set(dir(mmassoc))


def test_a_plugins_open_file_is_flushed_at_the_exit(tmp_path):
    (tmp_path / "noting.py").write_text(
        "import mmassoc\n"
        "class Noting(mmassoc.Policy):\n"
        "    log = open('log.txt', 'wb')\n"
        "    def choose(self, queues, size): return 0\n"
        "Noting.log.write(b'kept')\n"
        "@mmassoc.hookimpl\n"
        "def mmassoc_policies(): return [Noting]\n"
    )
    command = [sys.executable, "-m", "mmassoc", "policies", "--plugin", "noting.py"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert (tmp_path / "log.txt").read_text() == "kept"
