"""A row for each measured user, as an Arrow table and as the Parquet file that keeps it.

Importing pyarrow is slow, so it waits until records are asked for.
"""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mmassoc.engine.tally import Tally
from mmassoc.errors import InputError
from mmassoc.machine import require_memory
from mmassoc.model import Scenario
from mmassoc.model.physical import delay_unit, throughput_unit
from mmassoc.results.scenarios import spot_labels

if TYPE_CHECKING:
    import pyarrow as pa

_BYTES_PER_ROW = 200  # at the peak: the engine's record, the table's row and the file's
_RESULT_KEY = b"mmassoc.result"


def require_room(scenario: Scenario, runs: int) -> None:
    """Refuses records that would not fit. A run is one replication of one policy."""
    users = (scenario.slots - scenario.warmup) * scenario.network.arrivals.mean_users
    if trace := scenario.trace:
        users = int(((scenario.warmup <= trace.slots) & (trace.slots < scenario.slots)).sum())
    require_memory(
        _BYTES_PER_ROW * runs * users,
        f"the records of {runs * users:,.0f} users (fewer replications, policies, drops or slots "
        "make fewer)",
    )


def user_table(
    scenario: Scenario, tallies: Mapping[str, Sequence[Tally]], drop_seed: int | None = None
) -> "pa.Table":
    """`tallies` has each policy's replications in order, from a plan that keeps records."""
    import pyarrow as pa

    policies = pa.array(list(tallies))
    stations = pa.array([station.name for station in scenario.network.stations])
    spots = pa.array(spot_labels(scenario))

    def replication_table(policy: int, replication: int, tally: Tally) -> pa.Table:
        assert tally.records is not None
        users, count = tally.records, len(tally.records)
        columns: dict[str, Any] = {
            "policy": pa.DictionaryArray.from_arrays(np.full(count, policy, np.int32), policies)
        }
        if drop_seed is not None:
            columns["drop"] = np.full(count, drop_seed, np.uint64)
        columns |= {
            "replication": np.full(count, replication, np.int32),
            "user": np.arange(count, dtype=np.int32),
            "slot": users["slot"],
        }
        if scenario.network.has_links:
            columns["spot"] = spots.take(users["zone"])
        delay, throughput = users["delay"], users["packets"] / users["delay"]
        columns |= {
            "station": pa.DictionaryArray.from_arrays(users["station"], stations),
            "size": users["size"],
            "admitted": users["packets"],
            "blocked": users["packets"] == 0,
            "delay": delay,
            "throughput": throughput,
        }
        if scenario.units:
            columns |= {
                "arrival_s": (users["slot"] + 1) * scenario.units.slot_seconds,
                "delay_ms": delay * delay_unit(scenario).factor,
                "throughput_mbps": throughput * throughput_unit(scenario).factor,
            }
        # As for pandas, NaN is null: such a user was turned away, or never finished.
        return pa.table({name: pa.array(own, from_pandas=True) for name, own in columns.items()})

    return joined(
        replication_table(policy, replication, tally)
        for policy, own in enumerate(tallies.values())
        for replication, tally in enumerate(own)
    )


def joined(tables: Iterable["pa.Table"]) -> "pa.Table":
    import pyarrow as pa

    return pa.concat_tables(tables)


def as_parquet(table: "pa.Table", result_digest: str = "") -> bytes:
    """The digest tells which result the records belong to."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    stream = pa.BufferOutputStream()
    marked = table.replace_schema_metadata({_RESULT_KEY: result_digest})
    pq.write_table(marked, stream, compression="zstd")
    return bytes(stream.getvalue())


def from_parquet(source: Path | bytes) -> "pa.Table":
    import pyarrow as pa
    import pyarrow.parquet as pq

    stream = pa.BufferReader(source) if isinstance(source, bytes) else source
    try:
        with pq.ParquetFile(stream) as file:
            rows = file.metadata.num_rows
            require_memory(_BYTES_PER_ROW * rows, f"the records of {rows:,} users")
            return file.read().replace_schema_metadata()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{stream} is damaged: {error}") from None


def belongs_to(file: Path, result_digest: str) -> bool:
    """Whether the file holds that result's records."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with contextlib.suppress(OSError, pa.ArrowException):
        return bool(
            (pq.read_schema(file).metadata or {}).get(_RESULT_KEY) == result_digest.encode()
        )
    return False
