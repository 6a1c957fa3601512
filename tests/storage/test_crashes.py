from tests.support.crashes import Trial


def test_a_site_killed_while_writing_and_importing_loses_nothing_acknowledged(tmp_path):
    trial = Trial(tmp_path / "site", seed=0)
    for _crash in range(4):
        trial.crash()
        assert list(trial.faults()) == []
    assert trial.acknowledged

    trial.writers[0].possible[f"{trial.site.url}resource/lost"] = {1}
    trial.imports["Lost batch"] = True
    assert len(list(trial.faults())) == 2
