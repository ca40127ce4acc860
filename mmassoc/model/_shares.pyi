from mmassoc.model.arrays import Floats, Integers

def exponents(
    starts: Integers,
    stations: Integers,
    log_prices: Floats,
    log_costs: Floats,
    noise: float,
    most: float,
    out: Floats,
) -> None: ...
def divide_by_zone(starts: Integers, divisors: Floats, by_link: Floats) -> None: ...
def add_loads(stations: Integers, shares: Floats, work: Floats, loads: Floats) -> None: ...
def rebalance(
    starts: Integers,
    stations: Integers,
    log_costs: Floats,
    work: Floats,
    steepness: float,
    log_prices: Floats,
    shares: Floats,
) -> None: ...
