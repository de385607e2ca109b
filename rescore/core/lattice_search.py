"""The N best distinct word strings of a lattice, whatever file it came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.errors import RescoreError
from rescore.core.table import Bools, Floats, Ints

EPSILON = 0
MAX_SEARCH_STEPS = 20_000_000


@dataclass(frozen=True)
class WordGraph:
    """Arcs in any order between states numbered from 0. The label 0 is no word.

    Paths run from `start` to `end`. A format with several final states gives each an arc to `end`.
    """

    start: int
    end: int
    sources: Ints
    targets: Ints
    labels: Ints


@dataclass(frozen=True)
class Paths:
    """Path `p` takes the arcs `arcs[offsets[p]:offsets[p + 1]]`. The best comes first."""

    offsets: Ints
    arcs: Ints

    @classmethod
    def of(cls, routes: Sequence[Ints]) -> Paths:
        """From the arcs of each path."""
        offsets = np.cumsum([0, *map(len, routes)])
        return cls(offsets, np.concatenate([offsets[:0], *routes]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, path: int) -> Ints:
        return self.arcs[self.offsets[path] : self.offsets[path + 1]]

    def sums(self, values: NDArray[np.floating]) -> Floats:
        """Each path's total of a value, or a row of values, given for every arc."""
        return np.add.reduceat(values[self.arcs], self.offsets[:-1], dtype=np.float64)

    def labels(self, graph: WordGraph) -> list[list[int]]:
        """The labels along each path, without epsilons."""
        labels = graph.labels[self.arcs]
        places = labels.nonzero()[0]
        words, bounds = labels[places].tolist(), places.searchsorted(self.offsets).tolist()
        return [words[bounds[path] : bounds[path + 1]] for path in range(len(self))]


class LatticeSearch:
    """Sorts a graph once, so that it can be searched under many weightings.

    Errors name no file: the reader adds that.
    """

    def __init__(self, graph: WordGraph) -> None:
        if graph.start == graph.end:
            raise RescoreError("the lattice starts at its end node")
        self._graph = graph
        self._by_source = graph.sources.argsort(kind="stable")
        self._first, self._order = _sort_states(
            graph.sources, graph.targets, self._by_source, max(graph.start, graph.end)
        )
        if len(self._order) < len(self._first) - 1:
            raise RescoreError("the lattice has a cycle; a recogniser's lattice has none")

    def best(self, costs: Floats, n: int) -> Paths:
        """The cheapest path of each of the `n` cheapest word strings.

        An arc that costs infinity is never taken. Of two equal paths, the earlier arc wins.
        """
        graph, arcs, first = self._graph, self._by_source, self._first
        detours = _detours(graph.targets, costs, arcs, first, self._order, graph.end)
        offsets, taken = _search(
            graph.targets,
            graph.labels,
            detours,
            arcs,
            first,
            graph.start,
            graph.end,
            min(n, MAX_SEARCH_STEPS),
            MAX_SEARCH_STEPS,
        )
        if not len(offsets):
            raise RescoreError(
                f"the search for {n} hypotheses passed the limit of {MAX_SEARCH_STEPS:,} steps; "
                "ask for fewer, or prune the lattice"
            )
        return Paths(offsets, taken)

    def best_under(self, costs: Floats, weightings: Floats) -> tuple[Paths, Ints]:
        """The distinct paths that are cheapest under some weighting, and each weighting's path.

        `costs` has a row for each arc, and a weighting has a factor for each of its columns. A
        graph with no path gives one path of no arcs.
        """
        graph = self._graph
        usable = np.isfinite(costs.sum(axis=1))
        found: dict[bytes, int] = {}
        routes = _best_routes(
            graph.targets,
            np.where(usable[:, None], costs, 0.0),
            usable,
            weightings,
            self._by_source,
            self._first,
            self._order,
            graph.start,
            graph.end,
        )
        changes = np.flatnonzero(np.diff(routes, axis=0, prepend=-2).any(axis=1))
        numbers = [found.setdefault(routes[row].tobytes(), len(found)) for row in changes]
        distinct = [np.frombuffer(route, np.int64) for route in found]
        chosen = np.repeat(numbers, np.diff(changes, append=len(routes)))
        return Paths.of([route[route >= 0] for route in distinct]), chosen


@kernel
def _sort_states(sources: Ints, targets: Ints, arcs: Ints, highest: int) -> tuple[Ints, Ints]:
    """Where each state's arcs begin in `arcs`, and a topological order that omits cycles."""
    for arc in range(len(arcs)):
        highest = max(highest, sources[arc], targets[arc])
    first = np.zeros(highest + 2, np.int64)
    waiting = np.zeros(highest + 1, np.int64)
    for arc in range(len(arcs)):
        first[sources[arc] + 1] += 1
        waiting[targets[arc]] += 1
    order = np.zeros(highest + 1, np.int64)
    placed = done = 0
    for state in range(highest + 1):
        first[state + 1] += first[state]
        if waiting[state] == 0:
            order[placed] = state
            placed += 1
    while done < placed:
        for index in range(first[order[done]], first[order[done] + 1]):
            target = targets[arcs[index]]
            waiting[target] -= 1
            if waiting[target] == 0:
                order[placed] = target
                placed += 1
        done += 1
    return first, order[:placed]


@kernel
def _detours(
    targets: Ints, costs: Floats, arcs: Ints, first: Ints, order: Ints, end: int
) -> Floats:
    """What each arc adds to the cheapest way on from its source: exactly 0 for the best arc."""
    to_end = np.zeros(len(order), np.float64)
    detours = np.zeros(len(arcs), np.float64)
    for place in range(len(order) - 1, -1, -1):
        state = order[place]
        cheapest = 0.0 if state == end else np.inf
        for index in range(first[state], first[state + 1]):
            arc = arcs[index]
            detours[arc] = costs[arc] + to_end[targets[arc]]
            cheapest = min(cheapest, detours[arc])
        if cheapest < np.inf:
            for index in range(first[state], first[state + 1]):
                detours[arcs[index]] -= cheapest
        to_end[state] = cheapest
    return detours


@kernel
def _best_routes(
    targets: Ints,
    costs: Floats,
    usable: Bools,
    weightings: Floats,
    arcs: Ints,
    first: Ints,
    order: Ints,
    start: int,
    end: int,
) -> Ints:
    """A row for each weighting: the arcs of its cheapest path, and then -1."""
    depths = np.zeros(len(order), np.int64)
    for state in order[::-1]:
        for index in range(first[state], first[state + 1]):
            depths[state] = max(depths[state], depths[targets[arcs[index]]] + 1)
    routes = np.full((len(weightings), depths[start] + 1), -1, np.int64)
    to_end, taken = np.zeros(len(order), np.float64), np.zeros(len(order), np.int64)
    for row in range(len(weightings)):
        for state in order[::-1]:
            cheapest, best = (0.0 if state == end else np.inf), -1
            for index in range(first[state], first[state + 1]):
                arc = arcs[index]
                if usable[arc]:
                    cost = to_end[targets[arc]]
                    for column in range(costs.shape[1]):
                        cost += costs[arc, column] * weightings[row, column]
                    if cost < cheapest:
                        cheapest, best = cost, arc
            to_end[state], taken[state] = cheapest, best
        arc, place = taken[start], 0
        while arc >= 0:
            routes[row, place] = arc
            arc, place = taken[targets[arc]], place + 1
    return routes


@kernel
def _search(
    targets: Ints,
    labels: Ints,
    detours: Floats,
    arcs: Ints,
    first: Ints,
    start: int,
    end: int,
    n: int,
    max_steps: int,
) -> tuple[Ints, Ints]:
    """A* over pairs of a state and the words so far. No offsets means too many steps.

    Each pair is expanded once, which makes the strings distinct, and each state at most `n`
    times, which bounds the work. The newest of equal entries goes first, so ties do not fan out.
    """
    steps = [(-1, -1, 0)]  # the step before, the arc, and the words before the arc
    queue = [(0.0, 0)]  # the summed detours, and minus the step
    prefixes = {-1: 0}  # a trie of word strings
    expanded = {-1: 0}
    visits = np.zeros(len(first), np.int64)
    last_steps = [0][:0]
    while len(queue) > 0 and len(last_steps) < n:
        if len(steps) > max_steps:
            return visits[:0], visits[:0]
        cost, step = heappop(queue)
        _, arc, prefix = steps[-step]
        state = start if arc < 0 else targets[arc]
        if visits[state] == n:
            continue
        if arc >= 0 and labels[arc] != EPSILON:
            prefix = prefixes.setdefault(prefix << 32 | labels[arc], len(prefixes))
        if expanded.setdefault(prefix << 32 | state, step) != step:
            continue
        visits[state] += 1
        if state == end:
            last_steps.append(-step)
        for index in range(first[state + 1] - 1, first[state] - 1, -1):
            if detours[arcs[index]] < np.inf:
                heappush(queue, (cost + detours[arcs[index]], -len(steps)))
                steps.append((-step, arcs[index], prefix))
    return _trace_back(steps, last_steps)


@kernel
def _trace_back(steps: list[tuple[int, int, int]], last_steps: list[int]) -> tuple[Ints, Ints]:
    offsets = np.zeros(len(last_steps) + 1, np.int64)
    for path in range(len(last_steps)):
        step, length = last_steps[path], 0
        while step > 0:
            step, length = steps[step][0], length + 1
        offsets[path + 1] = offsets[path] + length
    taken = np.zeros(offsets[-1], np.int64)
    for path in range(len(last_steps)):
        step = last_steps[path]
        for place in range(offsets[path + 1] - 1, offsets[path] - 1, -1):
            step, taken[place], _ = steps[step]
    return offsets, taken
