"""The number of users in each queue, which is kept only for the policies that read it."""

cimport cython
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memmove


@cython.final
cdef class Headcount:
    def __cinit__(self, Py_ssize_t lines):
        self.files = <Files *>calloc(lines, sizeof(Files))
        if self.files == NULL:
            raise MemoryError
        self.lines = lines

    def __dealloc__(self):
        cdef Py_ssize_t at
        for at in range(self.lines):
            free(self.files[at].ends)
        free(self.files)

    cdef void update(self, const Queues *queues, size_t at, int64_t slot) noexcept nogil:
        """Set `queues.users[at]`. It must be called in a slot before that slot's first `add`."""
        cdef Files *files = self.files + at
        cdef int64_t served = files.admitted - queues.seen[at]
        if files.counted_slot != slot:
            files.counted_slot = slot
            while files.first < files.last and files.ends[files.first] <= served:
                files.first += 1
        queues.users[at] = files.last - files.first

    cdef int add(self, size_t at, int64_t deliveries) except -1 nogil:
        cdef Files *files = self.files + at
        cdef Py_ssize_t count = files.last - files.first
        cdef int64_t *ends
        if files.last == files.capacity:
            if 2 * count >= files.capacity:
                ends = <int64_t *>realloc(files.ends, (2 * files.capacity + 32) * sizeof(int64_t))
                if ends == NULL:
                    with gil:
                        raise MemoryError
                files.ends, files.capacity = ends, 2 * files.capacity + 32
            memmove(files.ends, files.ends + files.first, count * sizeof(int64_t))
            files.first, files.last = 0, count
        files.admitted += deliveries
        files.ends[files.last] = files.admitted
        files.last += 1
        return 0
