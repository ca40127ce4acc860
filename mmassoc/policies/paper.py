"""The paper's six policies. Without links none of them reads the file size.

On links, a rate in a formula is the link rate. Their `curves` are the logarithms of the `scores`.
"""

from collections.abc import Sequence

import numpy as np

from mmassoc.errors import InputError
from mmassoc.model import Network, Station, limits
from mmassoc.model.arrays import Floats, Integers
from mmassoc.policies.base import IndexPolicy, LinkPolicy
from mmassoc.policies.curves import Curves, Links
from mmassoc.policies.search_space import Parameter, Pilot
from mmassoc.solvers.split.biases import biases_from_prices
from mmassoc.solvers.whittle.network import NetworkIndex

# Above the logarithm of any finite index.
_BEYOND_FINITE = 1e12
# With so few and no flows, `tune` finds biases unaided, and seeded results rest on that start.
_FEW_STATIONS = 30


class Whittle(IndexPolicy, LinkPolicy):
    """Join the station with the least Whittle index."""

    _index: NetworkIndex | None = None

    def prepare(self, network: Network) -> None:
        self._index_of(network).solve_all()

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return _finite(self._index_of(network.without_links).table(station).log10[queue], queue)

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        index = self._index_of(network)
        log_index = index.table(station).log10
        return Curves(
            queue=lambda queue: _finite(log_index[queue], queue),
            airtime=np.log10,
            link=-np.log10(index.mean_airtime(station)),
        )

    def _index_of(self, network: Network) -> NetworkIndex:
        if self._index is None or self._index.network is not network:
            self._index = NetworkIndex(network)
        return self._index


def _finite(log_index: Floats, queue: Integers) -> Floats:
    """An infinite index, as of a station that could never shrink its queue, goes by the queue."""
    return np.where(log_index == np.inf, _BEYOND_FINITE * (queue + 1), log_index)


class Load(IndexPolicy):
    """Join the shortest queue."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Integers:
        return queue


class Snr(IndexPolicy, LinkPolicy):
    """Join the fastest station, whatever its queue.

    In a deployment the greatest SINR plus the station's bias wins. `bias_db`, a number for each
    station, takes the place of the stations' own biases.
    """

    def __init__(self, bias_db: Sequence[float] | None = None) -> None:
        if bias_db is not None:
            if isinstance(bias_db, str) or np.ndim(bias_db) != 1:
                raise InputError(f"bias_db must be a number for each station, not {bias_db!r}")
            most = limits.MAX_BIAS_DB
            bias_db = [limits.real_number("bias_db", bias, -most, most) for bias in bias_db]
        self.bias_db = bias_db

    def check(self, network: Network) -> None:
        if self.bias_db is None:
            return
        if network.reach.sinr_db is None:
            raise InputError("bias_db is added to a link's SINR, which only a deployment has")
        if len(self.bias_db) != len(network.stations):
            raise InputError(
                f"bias_db has {len(self.bias_db)} values for {len(network.stations)} stations"
            )

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return np.full(queue.shape, -station.rate)

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        if links.sinr_db is None:
            return Curves(link=-links.rates)
        bias = station.bias_db if self.bias_db is None else self.bias_db[links.position]
        return Curves(link=-(links.sinr_db + bias))

    def search_space(self, network: Network) -> list[Parameter]:
        if network.reach.sinr_db is None:
            raise InputError(
                "its biases are added to a link's SINR, which only a deployment has. Without "
                "--policy, tune fits a score curve for each station"
            )
        biases = self.bias_db or [station.bias_db for station in network.stations]
        if len(network.stations) <= _FEW_STATIONS and not network.has_flows:
            return [Parameter("bias_db", -20, 20, biases, step=0.06)]

        def from_prices(_: Pilot) -> dict[str, object]:
            return {"bias_db": biases_from_prices(network).tolist()}

        # From so good a start, a move at all stations at once has to be a small one.
        step = min(0.01, 0.05 / np.sqrt(len(network.stations)))
        return [
            Parameter(
                "bias_db", -40, 40, biases, step=step, find_start=from_prices, finds_near_best=True
            )
        ]


class Throughput(IndexPolicy, LinkPolicy):
    """Join the greatest rate / (queue + 1)."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return -station.rate / (queue + 1)

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        return Curves(queue=np.log1p, link=-np.log(links.rates))


class Mixed(IndexPolicy, LinkPolicy):
    """Join the greatest weight * rate + rate / (queue + 1)."""

    def __init__(self, weight: float = 0.2) -> None:
        self.weight = limits.real_number("weight", weight, 0, 1e100)

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return -(self.weight * station.rate + station.rate / (queue + 1))

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        return Curves(
            queue=lambda queue: -np.log(self.weight + 1 / (queue + 1)), link=-np.log(links.rates)
        )

    def search_space(self, network: Network) -> list[Parameter]:
        return [Parameter("weight", 1e-5, 10, self.weight)]


class Random(IndexPolicy):
    """Join any station with equal chance."""

    def scores(self, network: Network, station: Station, queue: Integers) -> Floats:
        return np.zeros(queue.shape)


PAPER_POLICIES = (Whittle, Load, Snr, Throughput, Mixed, Random)
