import random

import pytest
from cli import finish, start
from designs import SPEC

from halfwidth.flows.spec.document import SpecError
from halfwidth.flows.spec.parse import load_spec

ALIASES = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]\n" for n in range(1, 12)
)
OVERSIZED = {
    "size": (SPEC + "# padding\n" * 200_000, "at most 1,000,000 bytes"),
    "nesting": ("name: " + "[" * 50_000, "nest"),
    "nesting just past the limit": ("name: " + "[" * 34 + "]" * 34, "nest at most 32 deep"),
    "aliases": (ALIASES, "expand to at most 200,000 values"),
    "steps": (SPEC + "  - task: estimate\n" * 300, "1 to 200 steps"),
}


@pytest.mark.parametrize(("text", "message"), OVERSIZED.values(), ids=OVERSIZED)
def test_a_spec_past_a_limit_is_refused_in_little_memory(tmp_path, text, message):
    resource = pytest.importorskip("resource")
    path = tmp_path / "huge.yaml"
    path.write_text(text)
    process = start(
        "validate",
        path,
        env={"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (500_000_000, 500_000_000)),
    )
    refusal = finish(process, expect=2).err
    assert "huge.yaml" in refusal
    assert message in refusal


PIECES = [
    b"[",
    b"]",
    b"{",
    b"}",
    b": ",
    b"- ",
    b"\n",
    b"\t",
    b"&a ",
    b"*a",
    b"<<: ",
    b"!",
    b"'",
    b'"',
    b"\x00",
    b"\xff",
]
PIECES += [
    b"? ",
    b"---\n",
    b"|",
    b"1e999",
    b"-1",
    b"null",
    b"true",
    b"from: rank",
    b"id: ",
    b"metrics: ",
    b"%",
]


def test_a_mangled_spec_parses_or_is_refused_by_name(tmp_path):
    rng, path, refused = random.Random(1), tmp_path / "mangled.yaml", 0
    for _ in range(1_500):
        content = bytearray((SPEC + "schedule: {cron: 0 6 * * *, timezone: UTC}\n").encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 4, 20])] = rng.choice([b"", *PIECES])
        path.write_bytes(content)
        try:
            assert load_spec(path).steps
        except SpecError as error:
            assert str(error).startswith(str(path)), content
            refused += 1
    assert 0 < refused < 1_500
