from mmassoc.model.arrays import Floats, Integers

def expected_best(
    future_costs: Floats, offsets: Integers, chances: Floats, sees_size: bool
) -> Floats: ...
def expected_best_link(
    future_costs: Floats,
    offsets: Integers,
    admission: Floats,
    queues: Integers,
    airtimes: Integers,
    chances: Floats,
) -> Floats: ...
