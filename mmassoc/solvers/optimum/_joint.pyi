from mmassoc.model.arrays import Floats, Integers

def expected_best(
    outlooks: Floats, offsets: Integers, chances: Floats, sees_size: bool
) -> Floats: ...
