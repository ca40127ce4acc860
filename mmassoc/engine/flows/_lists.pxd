# Arrays that grow, for items of any one type.

from libc.stdint cimport uint32_t
from libc.stdlib cimport realloc
from libc.string cimport memmove


cdef struct List:  # its items are those from `first` to `end` - 1
    void *items
    uint32_t first, end, capacity


cdef inline uint32_t length(const List *items) noexcept nogil:
    return items.end - items.first


cdef inline int make_room(List *items, size_t size, uint32_t wanted) except -1 nogil:
    """For `wanted` more items of this size, and as many again as there are."""
    cdef uint32_t count = length(items), capacity = 2 * count + wanted + 4
    cdef void *larger
    if capacity > items.capacity:
        larger = realloc(items.items, capacity * size)
        if larger == NULL:
            with gil:
                raise MemoryError
        items.items, items.capacity = larger, capacity
    memmove(items.items, <char *>items.items + items.first * size, count * size)
    items.first, items.end = 0, count
    return 0


cdef inline void *append(List *items, size_t size) except NULL nogil:
    """Where the new last item goes."""
    if items.end == items.capacity:
        make_room(items, size, 1)
    items.end += 1
    return <char *>items.items + (items.end - 1) * size
