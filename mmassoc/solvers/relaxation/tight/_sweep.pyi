import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mmassoc.model.arrays import Floats, Integers

_Table = NDArray[np.floating]

def convolve(leaving: _Table, table: _Table, kinds: int, forwards: bool) -> _Table: ...
def admit(
    leaving: _Table,
    charges: _Table,
    sizes: Integers,
    chances: Floats,
    kinds: int,
    moves: sparse.csr_array,
    prices: Floats,
    temperature: float,
    values: _Table,
    served: _Table,
    open_queues: Integers,
    earnings: _Table,
    admissions: tuple[_Table, ...] | None = None,
) -> None: ...
