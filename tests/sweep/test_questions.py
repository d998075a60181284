"""`find` and `rare` give the same on one worker, on two and on a cluster."""

import pytest

import plcflow

FIND = {"param": "ebn0_db", "between": [0, 12], "metric": "errors.ber"}
QUESTIONS = [
    {"find": FIND | {"equals": 1e-3}, "stop": None},
    {"find": FIND | {"between": [0, 4], "best": "min"}, "stop": None},
    {"rare": {"along": "ebn0_db"}, "ebn0_db": [5, 11], "stop": {"precision": 0.5, "max_frames": 2000}},
]


@pytest.fixture
def graph(write, link):
    return plcflow.load(write("g.yaml", link))


def test_a_pool_gives_what_one_worker_does(graph, counts):
    for question in QUESTIONS[::2]:
        assert counts(graph.run(question, workers=2)) == counts(graph.run(question, workers=1))


def test_a_cluster_gives_what_one_worker_does(graph, counts):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        for question in QUESTIONS:
            there = graph.run(question, scheduler=cluster.scheduler_address)
            assert counts(there) == counts(graph.run(question, workers=1))
