"""Lagrangian relaxation: the lower bounds, and the policies that they suggest.

The rule that each user joins exactly one station is replaced by a price, which any station is paid
for admitting the user. The stations then decouple, and the dual function

    sum over users of their price + sum over stations of their gain at those prices

is a lower bound at any prices. Its gradient is the users left `unassigned`. A `temperature`
smooths each choice between admitting and refusing, as a share of the price.

    plain/   a price for each file size
    zoned/   a price for each zone and size
    tight/   a price for each size and state of a signal of the backlog
"""
