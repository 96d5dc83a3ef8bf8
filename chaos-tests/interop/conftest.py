import pytest

from cluster import Cluster


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path / "cluster")
    try:
        for name in cluster.hosts:
            cluster.start(name)
        cluster.master()
        yield cluster
    finally:
        for name in list(cluster.processes):
            cluster.kill(name)
        # pytest shows this only for a test that failed.
        for log in sorted(cluster.folder.glob("*.log")):
            print(f"--- {log.name}", *log.read_text().splitlines()[-15:], sep="\n")
