# A codestream as it lies in the file: in pieces, which are never joined into a copy.

cdef struct Pieces:
    const uint8_t* data
    const int64_t* offsets  # in the file, of each piece
    const int64_t* starts  # in the stream, of each piece and of its end
    Py_ssize_t count


cdef inline const uint8_t* locate(
    const Pieces* pieces, int64_t position, int64_t* available
) noexcept nogil:
    """The byte at `position`, which must be inside the stream, and how many follow in its piece."""
    cdef Py_ssize_t low = 0, high = pieces.count, middle
    while high - low > 1:
        middle = (low + high) // 2
        if pieces.starts[middle] <= position:
            low = middle
        else:
            high = middle
    available[0] = pieces.starts[low + 1] - position
    return pieces.data + pieces.offsets[low] + (position - pieces.starts[low])


cdef int64_t next_marker(const Pieces* pieces, int64_t position, int* marker) noexcept nogil:
    """The position of the next marker's FF, and its second byte; or the end of the stream and 0."""
    cdef int64_t size = pieces.starts[pieces.count], available
    cdef const uint8_t* piece
    cdef const uint8_t* found
    cdef int64_t i
    while position < size - 1:
        piece = locate(pieces, position, &available)
        i = 0
        while True:
            found = <const uint8_t*>memchr(piece + i, 0xFF, available - i)
            if found == NULL or position + (found - piece) == size - 1:
                break
            i = found - piece + 1
            marker[0] = found[1] if i < available else byte_at(pieces, position + i)
            if marker[0] != 0 and marker[0] != 0xFF:
                return position + i - 1
        position += available
    marker[0] = 0
    return size


cdef inline uint8_t byte_at(const Pieces* pieces, int64_t position) noexcept nogil:
    cdef int64_t available
    return locate(pieces, position, &available)[0]


@cython.final
cdef class Stream:
    """The concatenation of `spans`, (start, end) pairs in `data`; by default all of it."""

    cdef Pieces pieces
    cdef Memory memory
    cdef bytes data
    cdef readonly int64_t size

    def __cinit__(self, bytes data not None, spans=None):
        cdef int64_t start, end
        cdef Py_ssize_t count = 0
        if spans is None:
            spans = ((0, len(data)),)
        self.data = data
        self.memory = Memory()
        cdef int64_t* offsets = <int64_t*>self.memory.zeros(8 * (2 * len(spans) + 1))
        cdef int64_t* starts = offsets + len(spans)
        for start, end in spans:
            if not 0 <= start <= end <= len(data):
                raise ValueError("a span lies outside the data")
            offsets[count] = start
            self.size += end - start
            count += 1
            starts[count] = self.size
        self.pieces = Pieces(<const uint8_t*>PyBytes_AS_STRING(data), offsets, starts, count)

    def read(self, int64_t position, int64_t length):
        """`length` bytes from `position`, or as many as there are."""
        cdef int64_t done = 0, available
        cdef const uint8_t* piece
        length = max(0, min(length, self.size - position)) if position >= 0 else 0
        result = PyBytes_FromStringAndSize(NULL, length)
        while done < length:
            piece = locate(&self.pieces, position + done, &available)
            available = min(available, length - done)
            memcpy(PyBytes_AS_STRING(result) + done, piece, available)
            done += available
        return result

    def find_intervals(self, int64_t position):
        """Delimit the entropy-coded data that starts at `position`."""
        cdef Intervals found = Intervals.__new__(Intervals)
        cdef int marker = 0
        cdef bint stored = True
        if not 0 <= position <= self.size:
            raise ValueError("the position lies outside the stream")
        found.stream = self
        with nogil:
            stored = found.append(position - 2)
            while stored:
                position = next_marker(&self.pieces, position, &marker)
                stored = found.append(position)
                if not 0xD0 <= marker <= 0xD7:
                    break
                if marker & 7 != (found.length - 2) & 7:
                    found.out_of_order = True
                position += 2
        if not stored:
            raise MemoryError
        found.count = found.length - 1
        found.end = position
        found.size = position - found.markers[0] - 2
        return found


@cython.final
cdef class Intervals:
    """The restart intervals of one scan. Interval i lies between markers i and i + 1."""

    cdef Stream stream
    cdef int64_t* markers
    cdef Py_ssize_t length, capacity
    cdef readonly Py_ssize_t count
    cdef readonly int64_t end, size
    cdef readonly bint out_of_order

    def __dealloc__(self):
        free(self.markers)

    cdef bint append(self, int64_t position) noexcept nogil:
        cdef void* grown
        if self.length == self.capacity:
            grown = realloc(self.markers, 8 * (2 * self.capacity + 16))
            if grown == NULL:
                return False
            self.markers = <int64_t*>grown
            self.capacity = 2 * self.capacity + 16
        self.markers[self.length] = position
        self.length += 1
        return True

    def update_checksum(self, uint32_t checksum):
        """Continue the checksum of the LCHK box over this scan."""
        cdef Py_ssize_t i
        cdef int64_t position, available
        cdef const uint8_t* piece
        with nogil:
            for i in range(self.count):
                position = self.markers[i] + 2
                while position < self.markers[i + 1]:
                    piece = locate(&self.stream.pieces, position, &available)
                    available = min(available, self.markers[i + 1] - position)
                    checksum = fletcher(checksum, piece, available)
                    position += available
        return checksum


cdef uint32_t fletcher(uint32_t checksum, const uint8_t* data, int64_t length) noexcept nogil:
    """Two sums modulo 255, taken in runs short enough for 32 bits, so that they vectorise."""
    cdef uint32_t a = checksum & 0xFF, b = checksum >> 8, total, weighted
    cdef int run, i
    while length > 0:
        run = <int>min(length, 4096)
        total = weighted = 0
        for i in range(run):
            total += data[i]
            weighted += <uint32_t>(run - i) * data[i]
        b = (b + run * a + weighted) % 255
        a = (a + total) % 255
        data += run
        length -= run
    return b << 8 | a


def update_checksum(uint32_t checksum, bytes data not None):
    """Continue the checksum of the LCHK box over entropy-coded bytes."""
    return fletcher(checksum, <const uint8_t*>PyBytes_AS_STRING(data), len(data))
