"""A scenario laid out for the slot engine."""

import numpy as np

from mmassoc.engine._arrivals import CHUNK_MULTIPLE
from mmassoc.engine.plan import Plan, round_up
from mmassoc.engine.slots._simulation import STATION_MULTIPLE, SlotSimulation
from mmassoc.model import Scenario

_CHUNK_BYTES = 128 * 1024  # well inside a core's second-level cache
_LINK_CHUNK_BYTES = 2 * 2**20
_LONGEST_CHUNK = 1024


class SlotPlan(Plan):
    """`chunk_slots` changes the speed alone. Short chunks keep `stepped` copies in the cache."""

    simulation_type = SlotSimulation

    def __init__(
        self,
        scenario: Scenario,
        *,
        stepped: bool = False,
        chunk_slots: int | None = None,
        path: str | None = None,
    ) -> None:
        network, stations = scenario.network, scenario.network.stations
        self.padded_stations = round_up(len(stations), STATION_MULTIPLE)
        self.channels = np.array([station.channels for station in stations], dtype=np.int64)
        usual_chunk = CHUNK_MULTIPLE if stepped else self._cache_sized_chunk(scenario)
        super().__init__(scenario, chunk_slots or usual_chunk, path)

        self.blockage = np.array([station.blockage for station in stations])
        self.fading_states = np.array([len(station.fading) for station in stations], dtype=np.int64)
        fading = np.zeros((2, len(stations), self.fading_states.max()))
        for position, station in enumerate(stations):
            fading[:, position, : len(station.fading)] = np.transpose(station.fading)
        self.fading_cumulative, self.fading_rate = fading[0].cumsum(axis=1), fading[1]

        words = self.channels * (network.minislots * self.chunk_slots // 64) + 1
        self.trial_words, self.most_channels = int(words.sum()), int(self.channels.max())
        padding = (0, self.padded_stations - len(stations))
        self.first_word = np.pad(words.cumsum() - words, padding, mode="edge")
        self.trials_per_slot = np.pad(network.minislots * self.channels, padding, mode="edge")
        self.one_user_in_a_slot = scenario.trace is None and not network.arrivals.is_poisson

    def _cache_sized_chunk(self, scenario: Scenario) -> int:
        trials = scenario.network.minislots * self.channels
        slot_bytes = 4 * self.padded_stations + trials.sum() // 8 + trials.max()
        # On links every station has users in every chunk, and settling each is worth doing seldom.
        room = _LINK_CHUNK_BYTES if scenario.network.has_links else _CHUNK_BYTES
        return min(round_up(int(room // slot_bytes) + 1, CHUNK_MULTIPLE), _LONGEST_CHUNK)
