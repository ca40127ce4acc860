"""How much blocking matters. A packet that is turned away has no cost and no delay, so it flatters
every other metric. Each tolerance is a share of the offered packets.
"""

# As good as none, where a search must not gain by blocking: `capacity` and `tune`. It is a tenth of
# the users that a 99th percentile leaves out, so even that metric keeps its meaning.
NEGLIGIBLE_BLOCKING = 0.001
# Reports point out blocking above this, which rounds to a whole percent.
NOTABLE_BLOCKING = 0.005
# A policy that blocks this much more than the least blocking one ranks after the others. The
# paper's short buffers make every policy block a little, and that must not decide a ranking.
BLOCKING_MARGIN = 0.01
# Tables give shares to 0.01%, and show less than half of that as 0.00%.
UNPRINTED_BLOCKING = 5e-5
