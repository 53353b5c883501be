import run


def test_pip_installs_when_uv_is_there_and_fails(tmp_path, monkeypatch):
    ran = []

    def call(command, **options):
        ran.append(command[1:4])
        has_pip = ("-m", "ensurepip") in ran
        return 1 if command[0] == "uv" or (command[2] == "pip" and not has_pip) else 0

    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path)
    monkeypatch.setattr(run.venv, "create", lambda *arguments, **options: None)
    monkeypatch.setattr(run.shutil, "which", lambda name: name)
    monkeypatch.setattr(run.subprocess, "call", call)
    run.install("")
    assert ran[-2:] == [("-m", "ensurepip"), ("-m", "pip", "install")]
    assert len(list(tmp_path.glob("installed-*"))) == 1
