import dataclasses

import pytest

from gistools.errors import InputError
from gistools.perils.drought.rules import load_rule


def parameters(rule):
    return dataclasses.replace(rule, name="", title="")


def test_reforms_combine_and_apply_to_either_circular():
    assert parameters(load_rule("tt24")) == parameters(load_rule("cl+da+dismissals+ac24"))
    rule = load_rule("ac6+2024")
    assert (rule.window, rule.rank, rule.accumulation_months) == (30, 3, 6)


def test_a_users_file_extends_a_rule(tmp_path):
    (tmp_path / "mine.toml").write_text("extends = 2024\nrank = 4\n", encoding="utf-8-sig")
    rule = load_rule(tmp_path / "mine.toml", ties="smaller")
    assert (rule.name, rule.window, rule.rank, rule.ties) == ("mine", 30, 4, "smaller")


def test_a_printed_rule_reads_back(run, tmp_path):
    (tmp_path / "copy.toml").write_text(run("drought", "rules", "tt6").stdout, encoding="utf-8")
    assert parameters(load_rule(tmp_path / "copy.toml")) == parameters(load_rule("tt6"))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("2020", {}, "no rule '2020'"),
        ("ac3+ac24", {}, "two of its parts"),
        ("2019+2024", {}, "two circulars"),
        ("2019", {"windw": 3}, "no parameter `windw`"),
        ("2019", {"window": "long"}, "a whole number"),
        ("2019", {"window": 999}, "from 2 to 250"),
        ("2019", {"rank": 51}, "above `window`"),
        ("2019", {"clay_share": 3}, "from 0 to 1"),
        ("2024", {"period": "quarter"}, "no seasons"),
        ("absent.toml", {}, "absent.toml"),
    ],
)
def test_a_wrong_rule_is_explained(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_rule(name, **changes)
