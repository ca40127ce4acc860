"""Coverage maps: the path loss from each station to each spot, in the forms that users have it.

`source.coverage_map` chooses the reader, and each reader gives a `Coverage`.
"""
