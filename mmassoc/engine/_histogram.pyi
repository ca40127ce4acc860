import numpy as np
from numpy.typing import NDArray

from mmassoc.model.arrays import Floats

def lowest_in_bins(bins: NDArray[np.uint16]) -> Floats: ...
