"""Areas are balanced and connected, and few trains cross their borders."""

import functools
import random
import subprocess
import sys

import numpy as np
import pytest

from tests.tiny_feed import by_name, check_network, load
from wissel.formats.feed import load_feed
from wissel.network.areas import partition
from wissel.network.areas.partition import split_network
from wissel.network.areas.summary import summarise_areas
from wissel.network.geometry import shortest_path


@pytest.fixture(scope="module")
def bundled():
    return load_feed(None, areas=1).network


def test_the_border_lies_where_fewest_trains_cross(tmp_path):
    """Two busy shuttles, and one train that runs through at C."""
    runs = {"through": "A 5:00, B 5:10, C 5:20, D 5:30, E 5:40"}
    for hour in range(6, 10):
        runs[f"west{hour}"] = f"A {hour}:00, B {hour}:10, C {hour}:20"
        runs[f"east{hour}"] = f"C {hour}:00, D {hour}:10, E {hour}:20"
    runs |= {"b": "A 12:00, B 12:10", "d": "D 12:00, E 12:10"}
    network = load(tmp_path, runs, areas=2).network
    assert by_name(network, "area") == {"AB": 0, "BC": 0, "CD": 1, "DE": 1}
    assert [area[1:4] for area in summarise_areas(network)] == [(2, 0.5, 0), (2, 0.5, 1)]


def test_a_small_network_gets_fewer_areas_than_asked(tmp_path):
    """No border can lie at the halt B."""
    loaded = load(tmp_path, {"1": "A 8:00, B 8:10, C 8:20", "2": "D 8:00, E 8:10"}, areas=3)
    assert by_name(loaded.network, "area") == {"AB": 0, "BC": 0, "DE": 1}
    assert loaded.warnings == ["the network is too small for 3 areas: it has 2"]


@pytest.mark.parametrize("count", [2, 4, 8, 16, 40])
def test_every_area_is_one_piece(bundled, count):
    """The split is the same every time, too."""
    network = split_network(bundled, count)
    check_network(network)
    assert network.areas == tuple(map(str, range(count)))
    assert network == split_network(bundled, count)
    for area in range(count):
        graph = {}
        for section in (section for section in network.sections if section.area == area):
            graph.setdefault(section.a, {})[section.b] = 1
            graph.setdefault(section.b, {})[section.a] = 1
        assert all(shortest_path(graph, min(graph), station) for station in graph)


def test_a_split_by_region_is_taken_where_it_is_better():
    """Ten grids in a row, each tied to the next by one weak line: no area straddles two."""
    draw, side = random.Random(1), 8
    edges = [{} for _ in range(10 * side**2)]
    for one in range(len(edges)):
        row, column = divmod(one % side**2, side)
        ties = [(one + 1, column < side - 1), (one + side, row < side - 1)]
        for other in (other for other, exists in ties if exists):
            edges[one][other] = edges[other][one] = draw.randrange(20, 100)
    for one in range(side**2, len(edges), side**2):
        edges[one][one - 1] = edges[one - 1][one] = 1
    loads, sizes = np.full(len(edges), 10), np.ones(40, np.int64)
    parts = partition._best_split(loads, edges, 40)
    assert [len(set(grid)) for grid in parts.reshape(10, -1)] == [4] * 10
    at_once = partition._metis_tries(loads, edges, sizes, partition._SLACK_PER_MILLE)
    badness = functools.partial(partition._badness, loads=loads, edges=edges, sizes=sizes)
    assert badness(parts) < min(map(badness, at_once))


def test_splitting_prints_nothing():
    """METIS would write into the JSON output when asked for nearly as many areas as it can make."""
    code = (
        "from wissel.formats.feed import load_feed\n"
        "from wissel.network.areas.partition import split_network\n"
        "network = load_feed(None, areas=1).network\n"
        "print(*(len(split_network(network, count).areas) for count in (30, 60, 80)))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "30 60 80\n"


@pytest.mark.parametrize("count", [2, 4, 8])
def test_areas_have_about_equal_traffic(bundled, count):
    """None has a quarter more than its share."""
    shares = [area.traffic_share for area in summarise_areas(split_network(bundled, count))]
    assert max(shares) < 1.25 / count
