import io
from unittest.mock import Mock

import pytest

from sierra.accounts import passwords
from sierra.accounts.credentials import token_user
from sierra.accounts.users import Role, password_hash
from sierra.cli import main
from sierra.site import Site
from tests.support.web import PASSWORD, ensure_user

URL = "http://aston.test/"


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    monkeypatch.setenv("SIERRA_ADMIN_PASSWORD", PASSWORD)
    monkeypatch.setattr("sys.stdin", io.StringIO())

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
        return ending.value.code, *capsys.readouterr()

    return run


def test_init_makes_a_site_whose_administrator_can_be_given_a_token(run, tmp_path):
    assert run("init", tmp_path, "--name", "Aston", "--url", URL, "--section", "3w", "--closed")[0] == 0
    code, out, err = run("token", tmp_path, "admin")
    assert (code, err, out.count("\n")) == (0, "", 1)
    with Site(tmp_path) as site:
        assert token_user(site.store, out.strip()).role is Role.ADMINISTRATOR
        assert passwords.matches(PASSWORD, password_hash(site.store, "admin"))
        assert (site.store.profile.sections, site.store.profile.closed) == (("3w",), True)


@pytest.mark.parametrize(
    ("password", "options", "cause"),
    [
        ("", (), "Set SIERRA_ADMIN_PASSWORD"),
        ("short", (), "at least 8"),
        ("", ("--url", "aston.test"), "url: This must be a web address"),
        (PASSWORD, ("--zone", "London"), "zone:"),
        (PASSWORD, ("--section", "pumps"), "3w, people, edxl"),
    ],
)
def test_a_bad_init_names_the_cause_and_leaves_nothing(run, tmp_path, monkeypatch, password, options, cause):
    monkeypatch.setenv("SIERRA_ADMIN_PASSWORD", password)
    code, out, err = run("init", tmp_path / "site", "--name", "Aston", "--url", URL, *options)
    assert (code, out, cause in err) == (1, "", True)
    assert not (tmp_path / "site").exists()


def test_an_init_that_is_interrupted_can_be_run_again(run, tmp_path, monkeypatch):
    command = ("init", tmp_path, "--name", "Aston", "--url", URL)
    with monkeypatch.context() as patch:
        patch.setattr("sierra.web.first_run.founding.add_user", Mock(side_effect=KeyboardInterrupt))
        assert run(*command)[0] != 0
    assert run(*command)[0] == run("token", tmp_path, "admin")[0] == 0


def test_an_empty_folder_is_closed_to_other_users_when_it_becomes_a_site(run, tmp_path):
    tmp_path.chmod(0o755)
    run("init", tmp_path, "--name", "Aston", "--url", URL)
    assert tmp_path.stat().st_mode & 0o777 == 0o700


def test_a_forgotten_password_is_reset(run, site, monkeypatch):
    ensure_user(site.store, "admin")
    monkeypatch.setattr("sys.stdin", io.StringIO("piped from a vault\n"))
    assert run("password", site.folder, "admin")[0] == 0
    assert passwords.matches("piped from a vault", password_hash(site.store, "admin"))


def test_faults_are_one_line_on_standard_error(run, site, tmp_path):
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / "site.sqlite").write_text("not a database, but long enough to be read as one")
    (tmp_path / "file").touch()
    for arguments, cause in [
        (("token", site.folder, "nobody"), "no user called “nobody”"),
        (("token", tmp_path / "missing", "admin"), "There is no site in"),
        (("token", tmp_path / "damaged", "admin"), "database"),
        (("init", site.folder, "--name", "Again", "--url", URL), "already"),
        (("init", tmp_path / "file" / "site", "--name", "Aston", "--url", URL), "Not a directory"),
    ]:
        code, out, err = run(*arguments)
        assert (code, out, err.count("\n"), cause in err) == (1, "", 1, True), err


def test_the_environment_overrides_the_settings_file(run, site, monkeypatch):
    (site.folder / "sierra.toml").write_text("[web]\nbody_mb = 5\nupload_mb = 7\n")
    monkeypatch.setenv("SIERRA_WEB_UPLOAD_MB", "9")
    printed = run("settings", site.folder)[1]
    assert {"body_mb = 5", "upload_mb = 9"} <= set(printed.splitlines())
    (site.folder / "sierra.toml").write_text(printed)
    assert run("settings", site.folder) == (0, printed, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[wbe]\nport = 1", "[wbe]"),
        ("[web]\nprot = 1", "web.prot"),
        ("[query]\ndeadline = 0", "query.deadline"),
        ("[", "cannot be read"),
    ],
)
def test_a_bad_settings_file_is_refused_by_name(run, site, text, cause):
    (site.folder / "sierra.toml").write_text(text)
    code, _out, err = run("settings", site.folder)
    assert (code, cause in err) == (1, True)
