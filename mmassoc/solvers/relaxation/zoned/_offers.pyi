from mmassoc.model.arrays import Floats, Integers

def weigh_offers(
    knots: Floats,
    starts: Integers,
    offers: Floats,
    before: Floats,
    after: Floats,
    occupancy: Floats,
) -> tuple[Floats, Floats, Floats]: ...
