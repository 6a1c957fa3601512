import pytest

from tests.support.processes import sierra


def test_the_environment_overrides_the_settings_file(command, site, monkeypatch):
    (site.folder / "sierra.toml").write_text("[web]\nbody_mb = 5\nupload_mb = 7\n")
    monkeypatch.setenv("SIERRA_WEB_UPLOAD_MB", "9")
    printed = command("settings", site.folder).out
    assert {"body_mb = 5", "upload_mb = 9"} <= set(printed.splitlines())
    (site.folder / "sierra.toml").write_text(printed)
    assert command("settings", site.folder) == (0, printed, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[wbe]\nport = 1", "[wbe]"),
        ("[web]\nprot = 1", "web.prot: This must be one of: body_mb, host,"),
        ('[web]\nset_up_url = "aston"', "web.set_up_url: This must be a web address"),
        ("port = 1", "under a [section]"),
        ("[query]\ndeadline = 0", "query.deadline"),
        ("[", "cannot be read"),
    ],
)
def test_a_bad_settings_file_is_refused_by_name(command, site, text, cause):
    (site.folder / "sierra.toml").write_text(text)
    code, _out, err = command("settings", site.folder)
    assert (code, cause in err) == (1, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_wrote_is_read(command, site, encoding):
    (site.folder / "sierra.toml").write_text('[map]\ncredit = "© Côte"\n', encoding, newline="\r\n")
    assert 'credit = "© Côte"' in command("settings", site.folder).out


def test_a_misspelt_variable_is_pointed_out(command, site, monkeypatch, caplog):
    monkeypatch.setenv("SIERRA_LOG_LEVLE", "debug")
    monkeypatch.setenv("SIERRA_LOG_FORMAT", "text")
    assert command("settings", site.folder).code == 0
    assert caplog.messages == ["SIERRA_LOG_LEVLE names no setting, and is ignored"]


def test_a_misspelt_folder_is_not_taken_for_one_with_the_defaults(command, tmp_path):
    assert "There is no site in" in command("settings", tmp_path / "missing").err


def test_a_file_in_a_legacy_code_page_is_refused_with_the_remedy(command, site):
    (site.folder / "sierra.toml").write_text('[map]\ncredit = "© Côte"\n', "cp1252")
    assert "Save it as UTF-8" in command("settings", site.folder).err


def test_what_is_printed_to_a_file_is_utf_8_in_any_locale(site):
    assert "© OpenStreetMap" in sierra("settings", site.folder, env={"PYTHONIOENCODING": "ascii"}).stdout
