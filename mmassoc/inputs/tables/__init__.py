"""The one reader of tables: logs, site lists, user positions and coverage maps.

`reader` opens a file of any format, finds its header, and cuts out the wanted columns as text.
`numerals` and `times` then turn those into values, with the same rules for every format.
"""
