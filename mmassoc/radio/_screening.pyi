import numpy as np
from numpy.typing import NDArray

from mmassoc.model.arrays import Integers
from mmassoc.radio.draws import Words

def pairs_under_bars(
    spot_keys: Words,
    station_keys: Words,
    sight_bars: NDArray[np.uint32],
    clear_bars: NDArray[np.uint32],
    obstructed_bars: NDArray[np.uint32],
) -> tuple[Integers, Integers]: ...
