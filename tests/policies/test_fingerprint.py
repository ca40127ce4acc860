import os
import subprocess
import sys

import pytest

from mmassoc.policies.fingerprint import fingerprint

SOURCE = """
import dataclasses, functools, mmassoc, numpy as np
LIMIT = 3
WEIGHTS = np.array([1.0, 2.0])

@functools.cache
def helper(x):
    return [y + 1 for y in range(x) if y in {"a", "b", "c", 7}]

@dataclasses.dataclass
class Base(mmassoc.Policy):
    offset: int = 5
    @staticmethod
    def fallback():
        return 0

class Mine(Base):
    def choose(self, queues, size):
        return helper(size)[0] if size > LIMIT * WEIGHTS[0] else super().fallback()

policy = Mine(offset=6)
"""


def of(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return fingerprint(namespace["policy"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LIMIT = 3", "LIMIT = 4"),
        ("2.0]", "2.5]"),
        ("y + 1", "y - 1"),
        ("return 0", "return 1"),
        ("size >", "size <"),
        ("offset=6", "offset=7"),
    ],
)
def test_any_change_in_what_the_policy_uses_shows(old, new):
    assert of(SOURCE.replace(old, new)) != of(SOURCE)


def test_comments_and_unrelated_code_do_not():
    assert of(f"# a note\n\nunused = 1\n{SOURCE}") == of(SOURCE)


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_the_same_in_every_process(hash_seed):
    program = f"{SOURCE}from mmassoc.policies.fingerprint import *; print(fingerprint(policy))"
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.strip() == of(SOURCE)


def test_a_module_imported_inside_a_method_counts(tmp_path, monkeypatch):
    source = SOURCE.replace(
        "        return 0", "        from late import value\n        return value"
    )
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for value in ("1", "22"):
        (tmp_path / "late.py").write_text(f"value = {value}")
        digests.add(of(source))
        del sys.modules["late"]
    assert len(digests) == 2
