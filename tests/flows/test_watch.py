import json

from cli import finish, start
from designs import write_replication


def test_watch_reruns_when_a_file_appears_and_outlives_a_bad_one(project):
    watcher = start("run", "spec.yaml", "--watch", "--engine", "local", "--json")
    try:
        assert json.loads(watcher.stdout.readline())["computed"] == 16
        (project / "output" / "B4.csv").write_text("design,rep,wait\nB,4,1.5\nB,4,12..4\nB,4,2.5\n")
        assert any("B4.csv:3" in line for line in watcher.stderr)
        write_replication(project, "B", 4)
        assert json.loads(watcher.stdout.readline())["computed"] == 6
    finally:
        watcher.terminate()
    finish(watcher)
