import pytest

from laneplan.models.errors import InputError
from laneplan.models.workspace import WorkspacePaths
from laneplan.tasks.store.settings_file import environment, load_settings

CLEAN = 'timezone = "Europe/Oslo"\n[streets]\nfile = "Tromsø.osm"\n[scenarios.a]\nbudget_km = 5\nlambda = 2\n'


def load(folder, text, encoding="utf-8"):
    (folder / "laneplan.toml").write_bytes(text.encode(encoding))
    return load_settings(WorkspacePaths(folder))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_settings_read_the_same_however_they_were_saved(tmp_path, encoding, line_end):
    settings = load(tmp_path, CLEAN.replace("\n", line_end), encoding)
    assert settings.streets.file == tmp_path.resolve() / "Tromsø.osm"
    assert (settings.scenarios["a"].limit, settings.scenarios["a"].utility.pair_bonus) == (5, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget_km", "budget_kn", r"scenarios\.a\.budget_kn: unknown setting\. Did you mean budget_km\?"),
        ("= 5", "= -5", r"scenarios\.a\.budget_km: -5 is not allowed"),
        ("= 5", "= nan", r"scenarios\.a\.budget_km"),
        ("= 5", "= 5,5", r"line 5, column \d+: .*decimal point"),
        ("= 5", "= 5\nbudget = 1", "not both"),
        ("= 5", '= 5\nlast_month = "June"', r"laneplan\.toml, scenarios\.a\.last_month: .*YYYY-MM"),
        ("Europe/Oslo", "Oslo", "timezone: it should be a time zone"),
        ("Tromsø.osm", r"C:\Users\x.osm", "line 3.*forward slashes"),
        ('"Europe/Oslo"', "“Europe/Oslo”", "line 1.*straight quotes"),
        ('[streets]\nfile = "Tromsø.osm"', "", "streets: this setting is required"),
        pytest.param("= 5", "= " + "[" * 5000, "nested too deeply", id="nesting"),
        pytest.param("= 5", "= 5 #" + "x" * 2**20, "limit of 1 MB", id="size"),
    ],
)
def test_a_wrong_setting_is_named_with_its_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, CLEAN.replace(old, new))


def test_the_environment_comes_before_the_env_file_whose_values_stay_as_written(tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("ONE=a${HOME}b\nTWO=file\n", encoding="utf-16")
    monkeypatch.setenv("TWO", "environment")
    found = environment(WorkspacePaths(tmp_path))
    assert (found["ONE"], found["TWO"]) == ("a${HOME}b", "environment")
