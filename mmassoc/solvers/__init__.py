"""A folder for each subject, and beside them the one-station pieces that they share.

Each solves an average-cost Markov decision process, and `assumptions` says which networks it
accepts. The index is that of Nalavade, Kasbekar and Borkar (arXiv:2403.09279), and the pages under
docs/background derive the rest. They all use this notation:

    x        a station's queue at the start of a slot, in deliveries; (x)^+ is max(x, 0)
    D        the deliveries that it could make in the slot; `service[d]` is the chance of d
    A        what the slot's users bring in all
    j, p_j   a file's size in packets, and the chance that a slot brings such a file
    a        a file's airtime: the deliveries that it needs on a link
    C        the cost of holding one delivery for a slot
    gain     the long-run cost per slot
    V        the relative values: how much more the future costs from x than from an empty queue
    T        the Bellman operator, so that V + gain = T V

For any V, the least and the greatest of T V - V enclose the optimal gain (Odoni's bounds).
"""
