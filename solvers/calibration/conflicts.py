"""Find the counts that contradict each other: no flow that the network could carry meets them all.

A linear programme over link and turning flows, which need only conserve vehicles and keep to `max_flow`, misses the
counts by as little as it can. The counts with a dual are the proof that it must miss. Routes play no part, so no matrix
can cure these.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_array, csr_array, eye_array

from wardrop.instances.arrays import Bools, Floats, Ints
from wardrop.instances.instance import Instance
from wardrop.solvers.calibration.sites import Sites

LEEWAY = 1.0  # the GEH by which each count may be off without blame


def contradictory(instance: Instance, sites: Sites, counts: Floats) -> Bools:
    """Mark the counts of one contradiction after another, until the rest agree."""
    enters, leaves = _turns(instance)
    conservation, seen = _conservation(instance, enters, leaves), _seen(instance, sites, enters, leaves)
    marked = np.zeros(len(counts), bool)
    while len(rest := np.flatnonzero(~marked)):
        if not (blamed := _blamed(conservation, instance.links.max_flow, seen[rest], counts[rest])).any():
            break
        marked[rest[blamed]] = True
    return marked


def _turns(instance: Instance) -> tuple[Ints, Ints]:
    """The pairs of links that a route may take in a row. A least-cost route never turns back."""
    links, size = instance.links, len(instance.nodes)
    tails, heads = (_ones(np.arange(len(links)), ends, (len(links), size)) for ends in (links.tail, links.head))
    enters, leaves = (heads @ tails.T).nonzero()
    allowed = instance.nodes.through[links.head[enters]] & (links.tail[enters] != links.head[leaves])
    return enters[allowed].astype(np.int64), leaves[allowed].astype(np.int64)


def _conservation(instance: Instance, enters: Ints, leaves: Ints) -> csr_array:
    """Over flows on links, on turns, starting and ending: a link's flow is what comes in, and what goes on."""
    links, demand, own = instance.links, instance.demand, eye_array(len(instance.links), format="csc")
    starts = np.flatnonzero(np.isin(links.tail, demand.origins))
    ends = np.flatnonzero(np.isin(links.head, demand.destination[demand.routed]))
    return block_array(
        [[-own, own[:, leaves], own[:, starts], None], [-own, own[:, enters], None, own[:, ends]]], format="csr"
    )


def _seen(instance: Instance, sites: Sites, enters: Ints, leaves: Ints) -> csr_array:
    """For each count, the link or turn whose flow it is. A turn that no route may take has none."""
    size = len(instance.links)
    column = {turn: size + at for at, turn in enumerate(zip(enters.tolist(), leaves.tolist(), strict=True))}
    places = zip(sites.before.tolist(), sites.link.tolist(), strict=True)
    found = np.array([link if before < 0 else column.get((before, link), -1) for before, link in places])
    return _ones(np.flatnonzero(found >= 0), found[found >= 0], (len(found), size + len(enters)))


def _blamed(conservation: csr_array, max_flow: Floats, seen: csr_array, counts: Floats) -> Bools:
    spread, size = np.sqrt(np.maximum(counts, 1)), conservation.shape[1]
    seen, miss = seen.copy(), eye_array(len(counts))
    seen.resize(len(counts), size)
    most = np.pad(max_flow, (0, size + len(counts) - len(max_flow)), constant_values=np.inf)
    answer = linprog(
        np.concatenate([np.zeros(size), 1 / spread]),
        A_ub=block_array([[seen, -miss], [-seen, -miss]]),
        b_ub=np.concatenate([counts + LEEWAY * spread, LEEWAY * spread - counts]),
        A_eq=block_array([[conservation, csr_array((conservation.shape[0], len(counts)))]]),
        b_eq=np.zeros(conservation.shape[0]),
        bounds=np.column_stack([np.zeros(len(most)), most]),
    )
    if answer.fun < 1e-6:
        return np.zeros(len(counts), bool)
    return abs(answer.ineqlin.marginals).reshape(2, -1).sum(axis=0) * spread > 1e-7


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
