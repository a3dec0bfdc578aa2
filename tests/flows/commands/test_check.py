import pytest

from tests.command_line import peervest
from tests.small_workspace import TERMS


def places(document):
    return {(problem["file"], problem["line"]) for problem in document["problems"]}


def test_a_sound_workspace_is_read_back_in_words_and_nothing_is_stored(workspace):
    outcome = workspace.command("check")
    assert outcome.status == 0
    assert "ACME" in outcome.out
    assert "200%" in outcome.out
    assert not (workspace.root / "warehouse.duckdb").exists()


@pytest.mark.parametrize("command", [("check",), ("run", "--direct")])
def test_every_problem_is_listed_in_one_pass(workspace, command):
    workspace.write(
        "awards/typo.toml", TERMS.format(settlement="equity").replace("average_days", "avrage_days")
    )
    workspace.edit("awards/cash.toml", '"P4"', '"GONE"')
    workspace.append("grants.csv", "G1,Holder Three,psu,2025-02-14,5\nG5,Holder Three,typo,2025-02-14,5\n")
    header, *rows = workspace.read("data/P2.csv").splitlines(keepends=True)
    workspace.write("data/P2.csv", header + "".join(row for row in rows if row > "2025-02"))
    outcome = workspace.command(*command, "--as-of", "2025-06-30", "--json")
    assert outcome.status == 2
    assert places(outcome.json) == {
        ("awards/typo.toml", 10),
        ("grants.csv", 5),
        ("awards/cash.toml", 14),
        ("awards/psu.toml", 14),
    }
    assert "average_days" in outcome.err


def test_stale_prices_fail_the_check(workspace):
    outcome = workspace.command("check", "--as-of", "2026-09-30")
    assert outcome.status == 1
    assert "2026-06-30" in outcome.out


@pytest.mark.parametrize(
    ("file", "text", "said"),
    [
        ("peervest.toml", "[calibration]\nlookback = 5\n", "lookback_days"),
        (
            "peervest.toml",
            '[[calibration.overrides]]\nticker = "ACNE"\nvolatility = 0.3\nreason = "x"\n',
            "ACNE",
        ),
        (
            "corrections.toml",
            '[[drop]]\nticker = "P9"\ndate = 2024-10-15\nreason = "x"\n',
            "corrections.toml:2",
        ),
        (
            "corrections.toml",
            '[[drop]]\nticker = "P1"\ndate = 2024-10-13\nreason = "x"\n',
            "corrections.toml:1",
        ),
        ("grants.xlsx", "", "could each be the grants"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(workspace, file, text, said):
    with (workspace.root / file).open("a") as opened:
        opened.write(text)
    for command in (("check",), ("run", "--direct", "--as-of", "2025-06-30")):
        outcome = workspace.command(*command)
        assert outcome.status == 2
        assert said in outcome.out + outcome.err


def test_a_folder_that_is_no_workspace_says_how_to_start_one(tmp_path):
    outcome = peervest("check", "--workspace", tmp_path)
    assert outcome.status == 2
    assert "peervest init" in outcome.err


def test_the_starter_passes_and_is_never_overwritten(tmp_path):
    assert peervest("init", tmp_path).status == 0
    assert peervest("check", "--workspace", tmp_path).status == 0
    (tmp_path / "grants.csv").write_text("mine")
    assert peervest("init", tmp_path).status == peervest("demo", tmp_path).status == 2
    assert (tmp_path / "grants.csv").read_text() == "mine"
