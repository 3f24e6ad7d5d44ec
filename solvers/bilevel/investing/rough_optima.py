"""System optima with no certificate. A cut is true whatever flows it came from, and certifying doubles the time."""

import numpy as np

from wardrop.instances.arrays import Floats
from wardrop.instances.instance import Instance
from wardrop.solvers.equilibrium.assignment import Start
from wardrop.solvers.equilibrium.m2.kernel_network import kernel_network
from wardrop.solvers.equilibrium.m2.preloading import load_kernels
from wardrop.solvers.equilibrium.m2.solver import Solver
from wardrop.solvers.equilibrium.m2.translation import earlier_flows, origin_flows

GAP = 1e-2  # before the last balancing; a looser optimum gives a weaker cut, never a wrong one
MOST_ROUNDS = 30


class RoughOptima:
    """Runs M²'s steps on changed copies of a network, each from the flows of the one before."""

    def __init__(self) -> None:
        load_kernels()
        self._start: Start | None = None

    def __call__(self, instance: Instance) -> Floats:
        network = kernel_network(instance, marginal=True)
        solver = Solver(network, 1, self._start and self._start.memo)
        with solver.crew:
            solver.load(earlier_flows(instance, network, self._start))
            for _ in range(MOST_ROUNDS):
                solver.search()
                solver.balance(solver.gap, GAP / 8)
                if not solver.gap > GAP:
                    break
        flows = origin_flows(instance, network, solver.flows)
        self._start = Start(instance, flows, False, solver.batches)
        return np.bincount(flows.indices, flows.data, len(instance.links)).clip(0.0).astype(float)
