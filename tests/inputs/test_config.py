"""Reading `rorac.toml` and `--set`."""

import re
from functools import reduce

import pytest

from rorac.inputs.config import read_settings, settings_from_json, settings_to_json
from rorac.text.errors import InputError

TEXT = """\
# Zürich
[data.claims]
path = "claims.csv"
units = { 1 = "Zürich" }

[plan]
change = 0.3

[units."Motor Fleet"]
premium = 0.1
frequency = { family = "poisson", mean = 0.1 }
severity = { family = "lognormal", mu = 7.8, sigma = 1.7 }

[[treaties]]
name = "large claims"
kind = "excess"
retention = [1e6, 2e6]
price = { principle = "expected_value", loading = 0.3 }
"""


@pytest.fixture
def settings(tmp_path):
    def settings(text=TEXT, overrides=None):
        (tmp_path / "rorac.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_settings(tmp_path, overrides)

    return settings


@pytest.fixture
def complaint(settings):
    def complaint(text=TEXT, overrides=None):
        with pytest.raises(InputError) as caught:
            settings(text, overrides)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return complaint


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_windows_saves_it(settings, encoding):
    assert settings(TEXT.replace("\n", "\r\n").encode(encoding)) == settings()


@pytest.mark.parametrize(
    ("written", "path"),
    [
        (r'"data\new.csv"', r"data\new.csv"),
        (r'"C:\Users\ann\claims.csv"', r"C:\Users\ann\claims.csv"),
        (r'"data\\new.csv"', r"data\new.csv"),
        (r"'data\new.csv'", r"data\new.csv"),
        (r'"\\server\share\x.csv"', r"\\server\share\x.csv"),
    ],
)
def test_backslashes_in_paths(settings, written, path):
    assert settings(f"[data.claims]\npath = {written}").data.claims.path == path


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("measure = “es”", "curly quotes"),
        ("measure = es", "in quotes"),
        ("level = 0,99", "decimal point"),
        ("level = 99%", "fraction"),
        ("[risk]", "twice"),
        ("[units.Motor fleet]", "in quotes"),
        ('measure = "es', "Unterminated"),
    ],
)
def test_faults_of_syntax(complaint, line, remedy):
    message = complaint(f"[risk]\n{line}")
    assert message.startswith("rorac.toml, line 2: ")
    assert remedy in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[rsik]", "rsik: unknown key. Did you mean risk?"),
        ("[risk]\nlevl = 0.9", "risk.levl: unknown key. Did you mean risk.level?"),
        ("[risk]\nseed = 2", "Did you mean seed or"),
        ("[risk]\nzzz = 2", "The keys here are measure, level"),
        ("[units.a]\npremum = 1", "Did you mean units.a.premium?"),
        ("[[plan.risk_limits]]\ncaptal = 1", "Did you mean plan.risk_limits.0.capital?"),
        ('[data.claims]\npath = "a"\ncolumns = { amont = "x" }', "Did you mean data.claims.columns.amount?"),
        ("[data.claims]", "data.claims.path: this key is missing"),
        ("[data.claims]\npath = true", "data.claims.path: must be text in quotes or a list"),
        ('[data.claims]\npath = ["a", true]', "data.claims.path.1: must be text"),
        (
            '[risk]\nmeasure = "ess"',
            'must be "es", "var", "sd" or "shortfall", not "ess". Did you mean "es"?',
        ),
        ("[risk]\nlevel = 99", "risk.level: a level is a fraction: write 0.99"),
        ("[risk]\nkappa = nan", "risk.kappa: must be a finite number"),
        ("[risk]\nkappa = -1", "risk.kappa: must be above 0, not -1."),
        ("[units.a]\nexpense_ratio = 25", "write 0.25 for 25%"),
        ('[treaties]\nkind = "excess"', "double brackets"),
        ("[units.a]\ncontracts = 2e9", "units.a.contracts: must be at most 1,000,000,000"),
        ("[simulation]\nscenarios = 1073741824", "simulation.scenarios: must be at most 4,194,304"),
        ('[data.scenarios]\npath = "a"\nperiods = 1e8', "data.scenarios.periods: must be at most 10,000,000"),
        pytest.param("".join(f"[units.u{n}]\n" for n in range(1001)), "at most 1,000", id="too many units"),
        ("risk = 3", "risk: must be a table, not 3."),
        ('[units.motor]\n[units."Motor "]', "the same unit"),
    ],
)
def test_faults_name_the_file_key_and_remedy(complaint, text, expected):
    message = complaint(text)
    assert message.startswith("rorac.toml: ")
    assert expected in message


@pytest.mark.parametrize("measure", ["ES", "cvar", "tvar"])
def test_names_of_expected_shortfall(settings, measure):
    assert settings(overrides=[f"risk.measure={measure}"]).risk.measure == "es"


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="rorac init"):
        read_settings(tmp_path)
    (tmp_path / "rorac.toml.txt").touch()
    with pytest.raises(InputError, match=r"Remove the \.txt"):
        read_settings(tmp_path)


def test_overrides(settings):
    changed = settings(
        overrides=[
            "risk.level = 0.995",
            "units.motor fleet.max=40",
            'units."MOTOR FLEET".severity.sigma=2',
            'units."a.b=c".premium=1',
            "treaties.0.retention.1=3e6",
            "treaties[0].units=[Motor Fleet, other]",
            "treaties.Large Claims.optional=true",
            'plan.risk_limits.0={ measure = "var", capital = 5 }',
            r"data.claims.path=in\new=1.csv",
        ]
    )
    assert changed.risk.level == 0.995
    assert list(changed.units) == ["Motor Fleet", "a.b=c"]
    assert changed.units["Motor Fleet"].max == 40
    assert changed.units["Motor Fleet"].severity.parameters == {"mu": 7.8, "sigma": 2}
    (treaty,) = changed.treaties
    assert (treaty.retention, treaty.units, treaty.optional) == ([1e6, 3e6], ["Motor Fleet", "other"], True)
    assert changed.plan.risk_limits[0].measure == "var"
    assert changed.data.claims.path == r"in\new=1.csv"


def test_overrides_as_a_mapping_and_removal(settings):
    assert settings(overrides={"seed": 5, "plan": None}) == settings(overrides=["seed=5", "plan=null"])
    assert settings(overrides=["plan=null"]).plan is None
    assert settings(overrides=["treaties.0=null"]).treaties == []
    assert settings(overrides={"plan.capital": 5e6, "fit.claim_limit": None}).plan.capital == 5e6


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("risk.level", "write KEY=VALUE"),
        ("risk.level=", "write KEY=VALUE"),
        ("risk..level=1", "write a key"),
        ("risk.levl=0.9", "with --set: risk.levl: unknown key. Did you mean risk.level?"),
        ("level=0.9", "Did you mean risk.level"),
        ("risk.levl=null", "no risk.levl to remove"),
        ("risk.level=0,99", "Write numbers like"),
        ("treaties.5.limit=1", "treaties has no entry 5"),
        ("treaties.1=null", "no treaties.1 to remove"),
        ("units.motr=null", "no units.motr to remove"),
        ("plan.change.x=1", "plan.change is a single value"),
    ],
)
def test_faulty_overrides(complaint, override, expected):
    assert expected in complaint(overrides=[override])


def test_stored_settings_come_back_the_same(settings):
    original = settings()
    assert settings_from_json(settings_to_json(original)) == original
    overrides = ["units.motor fleet.max=9", "dependence.correlation=0.1", "risk.level=null"]
    assert settings_from_json(settings_to_json(original), overrides) == settings(overrides=overrides)


def test_a_change_of_stored_settings_leaves_the_defaults_that_followed_from_them(settings):
    assert settings(overrides=["plan.change=null"]).plan.new_units == "open"
    assert settings_from_json(settings_to_json(settings()), ["plan.change=null"]).plan.new_units == "closed"


def test_text_that_was_copied_from_a_page_is_read(settings):
    copied = settings('```toml\ncurrency\u00a0=\u00a0"a\u00a0b"\n```\n')
    assert copied == settings('currency = "a\u00a0b"')


def test_a_quoted_number_is_read(settings):
    text = TEXT.replace("change = 0.3", "change = 0.3\ncapital = 5e6") + "[dependence]\ncorrelation = 0.25\n"
    quoted = re.sub(r"(?<=[ \[])(\d[\d.e]+)", r'"\1"', text)
    assert '["1e6", "2e6"]' in quoted
    assert settings(quoted) == settings(text)
    assert settings(overrides={"simulation.scenarios": "1.6384e4"}).simulation.scenarios == 16384


def test_a_name_that_is_a_number_keeps_its_quotes(settings, complaint):
    changes = {"treaties.0.name": "007", "data.claims.sheet": "007", "data.claims.header_row": "1e1"}
    read = settings(overrides={**changes, "treaties.0.retention": "5"})
    assert (read.treaties[0].name, read.data.claims.sheet, read.data.claims.header_row) == ("007", "007", 10)
    assert ".name" not in complaint(overrides={**changes, "treaties.0.kind": "quota_share"})


@pytest.mark.parametrize("key", ["treaties.0.retention", "plan.capital", "units.Motor Fleet.severity.mu"])
@pytest.mark.parametrize("text", ["1,000", "5m", "30%"])
def test_other_text_for_a_number_is_refused_with_the_remedy(complaint, key, text):
    assert "25_000_000, without quotes" in complaint(overrides={key: text})
    assert "0.3 for 30%" in complaint(overrides={"plan.change": text})


LONG_KEY = "a." * 40_000 + "a"
DEEP = {
    "key": f"{LONG_KEY} = 1",
    "key without a value": LONG_KEY,
    "table": f"[{LONG_KEY}]",
    "quoted and spaced": "\"a\" . 'b' . " * 20_000 + "c = 1",
    "inline": f'x = {{ y = "#", {LONG_KEY} = 1 }}',
    "after long text": f'x = """a""""\ny = \'\'\'"\'\'\'\n{LONG_KEY} = 1',
    "tables in tables": "x = " + "{ a = " * 100 + "1" + " }" * 100,
}


@pytest.mark.parametrize("kind", DEEP)
def test_keys_past_the_limit_of_depth(complaint, kind):
    assert "the limit is 20 levels" in complaint(DEEP[kind])


def test_the_limit_of_depth_holds_for_set(complaint):
    nested = reduce(lambda inner, _: {"a": inner}, range(5000), 1)
    for overrides in ([f"{LONG_KEY}=1"], [f"x={{{LONG_KEY}=1}}"], {"x": nested}):
        assert "the limit is 20 levels" in complaint(overrides=overrides)
    assert "KEY=VALUE" in complaint(overrides=['"' * 200])


def test_dots_in_text_and_comments_are_no_keys(settings):
    assert settings(f'# {LONG_KEY}\n[data.claims]\npath = "{LONG_KEY}"').data.claims.path == LONG_KEY


def test_too_many_keys(complaint):
    assert "200,000 keys" in complaint("".join(f"k{n}{'.a' * 15} = 1\n" for n in range(15_000)))


def test_a_settings_file_in_capitals_is_pointed_out(tmp_path):
    (tmp_path / "rorac.TOML").touch()
    if not (tmp_path / "rorac.toml").exists():  # where the file system minds the case
        with pytest.raises(InputError, match="in small letters"):
            read_settings(tmp_path)


def test_a_choice_may_have_hyphens_or_spaces(tmp_path):
    (tmp_path / "rorac.toml").write_text('[fit]\nunmatched_claims = "Leave out"\nseverity = "log-logistic"')
    settings = read_settings(tmp_path, {"dependence": {"copula": "Survival Gumbel", "tau": 0.2}})
    assert (settings.fit.unmatched_claims, settings.fit.severity) == ("leave_out", "log_logistic")
    assert settings.dependence.copula == "survival-gumbel"


@pytest.mark.parametrize("spelling", ["VaR.", "ｖａｒ"])
def test_a_keyword_as_it_is_typed(tmp_path, spelling):
    (tmp_path / "rorac.toml").write_text(f'[risk]\nmeasure = "{spelling}"', encoding="utf-8")
    assert read_settings(tmp_path).risk.measure == "var"
