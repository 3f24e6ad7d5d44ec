"""The pool: every distinct region once, with the origins that share it."""

from typing import NamedTuple

import numpy as np

from wardrop.instances.arrays import Bools, Floats
from wardrop.solvers.compiling import fixed_kernel, lean_helper
from wardrop.solvers.equilibrium.m2.kernel_network import Index
from wardrop.solvers.equilibrium.m2.tracing import HEADER, Found

#: A region's paths are link[start:middle] and link[middle:end]. Its members are a ring, entered at `member`.
#: They pay `charge` more on the first path than on the second, besides the links' costs.
#: `member` has set `reserve` aside on both paths, and `drawn` of that has since gone from the first to the second.
#: It is `busy` if it has moved flow since all reserves were last put back.
REGION = np.dtype(
    [("key", "i8"), ("moved", "f8"), ("charge", "f8"), ("reserve", "f8"), ("drawn", "f8")]
    + [(name, Index) for name in ("start", "middle", "end", "member", "members")]
    + [("vehicle_class", "u2"), ("group", "u1"), ("busy", "?")],
    align=True,
)
#: One origin's slots for the two paths start at slots[first] and slots[second].
MEMBER = np.dtype([("first", Index), ("second", Index), ("next", Index)])


class Pool(NamedTuple):
    regions: np.ndarray
    members: np.ndarray
    link: np.ndarray
    slots: np.ndarray


def pool_regions(found: Found, count: int, vehicle_class: np.ndarray, link: np.ndarray) -> Pool:
    """Group the `count` regions found. `list_links` has yet to fill `link`, which needs a place for each word found."""
    regions, members = np.empty(count, REGION), np.empty(count, MEMBER)
    table = np.zeros(2 << int(count).bit_length(), Index)
    distinct = _gather(found, vehicle_class, table, Pool(regions, members, link, found.words))
    return Pool(regions[:distinct], members, link, found.words)


@fixed_kernel
def list_links(pool: Pool, link_of: np.ndarray, charges: Floats, beyond: Bools, low: int, high: int) -> None:
    """Copy out the links of some regions, so that a sweep reads them in a row. Note their charges and groups."""
    for index in range(low, high):
        region = pool.regions[index]
        member = pool.members[region.member]
        first = second = 0.0
        for step in range(region.middle - region.start):
            pool.link[region.start + step] = link = link_of[pool.slots[member.first + step]]
            first += charges[region.vehicle_class, link]
        for step in range(region.end - region.middle):
            pool.link[region.middle + step] = link = link_of[pool.slots[member.second + step]]
            second += charges[region.vehicle_class, link]
        region.charge, region.group = first - second, _group(pool.link[region.start : region.end], beyond)


@lean_helper
def _group(links: np.ndarray, beyond: Bools) -> int:
    """A region's side of the first cut that it does not cross, or else the last group. See groups.py."""
    for cut in range(len(beyond)):
        for link in links:
            if beyond[cut, link] != beyond[cut, links[0]]:
                break
        else:
            return 2 * cut + beyond[cut, links[0]]
    return 2 * len(beyond)


@fixed_kernel
def _gather(found: Found, vehicle_class: np.ndarray, table: np.ndarray, pool: Pool) -> int:
    """Group regions by their keys, in an open hash table."""
    words, regions = found.words, pool.regions
    distinct = member = used = 0
    for origin in range(len(found.start)):
        at = found.start[origin]
        while at < found.end[origin]:
            lengths, key = (words[at], words[at + 1]), np.int64(words[at + 2]) << 32 | np.int64(words[at + 3])
            first, second = at + HEADER, at + HEADER + lengths[0]
            at = second + lengths[1]
            if key < 0:  # the same region, met from its other side
                first, second, lengths, key = second, first, (lengths[1], lengths[0]), -key
            cell = key & (len(table) - 1)
            while table[cell] and regions[table[cell] - 1].key != key:
                cell = (cell + 1) & (len(table) - 1)
            joining = pool.members[member]
            joining.first, joining.second, joining.next = first, second, member
            if table[cell]:
                region = regions[table[cell] - 1]
                joining.next, pool.members[region.member].next = pool.members[region.member].next, member
                region.members += 1
            else:
                region = regions[distinct]
                region.key, region.moved, region.member, region.members = key, 0.0, member, 1
                region.reserve, region.drawn, region.busy = 0.0, 0.0, False
                region.start, region.middle, region.end = used, used + lengths[0], used + lengths[0] + lengths[1]
                region.vehicle_class = vehicle_class[origin]
                distinct += 1
                table[cell], used = distinct, region.end
            member += 1
    return distinct
