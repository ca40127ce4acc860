# How both engines' meters lay out the array behind `StationTotals`: [figure, reading, station].

cdef enum:
    AVAILABLE
    IDLE
    LOST
    BACKLOG
    FIGURES

cdef enum:
    START
    MIDWAY
    HORIZON
    READINGS
