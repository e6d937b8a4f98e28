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
            while i + 128 < available and not may_hold_marker(piece + i):
                i += 128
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


cdef inline bint may_hold_marker(const uint8_t* data) noexcept nogil:
    """Among 128 bytes, of which the last looks one further. It becomes a few vector operations."""
    cdef uint8_t found = 0
    cdef int i
    for i in range(128):
        found |= data[i + 1] & -<uint8_t>(data[i] == 0xFF)
    return found != 0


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
        self.pieces = Pieces(<const uint8_t*>PyBytes_AsString(data), offsets, starts, count)

    def read(self, int64_t position, int64_t length):
        """`length` bytes from `position`, or as many as there are."""
        cdef int64_t done = 0, available
        cdef const uint8_t* piece
        length = max(0, min(length, self.size - position)) if position >= 0 else 0
        result = PyBytes_FromStringAndSize(NULL, length)
        while done < length:
            piece = locate(&self.pieces, position + done, &available)
            available = min(available, length - done)
            memcpy(PyBytes_AsString(result) + done, piece, available)
            done += available
        return result

    def crc(self, int64_t start, int64_t end, uint32_t crc=0):
        """Continue a CRC over the bytes from `start` to `end`."""
        cdef int64_t available, offset
        cdef const uint8_t* piece
        if not 0 <= start <= end <= self.size:
            raise ValueError("the range lies outside the stream")
        with nogil:
            while start < end:
                piece = locate(&self.pieces, start, &available)
                available = min(available, end - start)
                if FOLDS_CRC:
                    crc = continue_crc(crc, piece, available)
                else:
                    offset = piece - self.pieces.data
                    with gil:
                        crc = zlib.crc32(memoryview(self.data)[offset : offset + available], crc)
                start += available
        return crc

    def find_intervals(self, int64_t position):
        """Delimit the entropy-coded data that starts at `position`."""
        cdef Intervals found = Intervals.__new__(Intervals)
        cdef int marker = 0
        cdef bint stored = True
        if not 0 <= position <= self.size:
            raise ValueError("the position lies outside the stream")
        found.stream = self
        with nogil:
            while stored:
                stored = found.append(position)
                position = next_marker(&self.pieces, position, &marker)
                if not 0xD0 <= marker <= 0xD7:
                    break
                if marker & 7 != (found.index.count - 1) & 7:
                    found.out_of_order = True
                position += 2
        if not stored:
            raise MemoryError
        found.index.end = position
        return found


cdef enum:
    MAX_INDEXED = 1024  # a marker takes 2 bytes of the file, and an entry would take 8 of memory

cdef struct IntervalIndex:
    int64_t* starts  # of every 2 ^ shift-th interval
    int shift
    int64_t count, end


cdef inline int64_t interval_end(
    const IntervalIndex* index, const Pieces* pieces, int64_t number, int64_t start
) noexcept nogil:
    cdef int marker
    if number + 1 == index.count:
        return index.end
    if index.shift == 0:
        return index.starts[number + 1] - 2
    return next_marker(pieces, start, &marker)


cdef int64_t interval_start(
    const IntervalIndex* index, const Pieces* pieces, int64_t number
) noexcept nogil:
    """`number` must be below the count."""
    cdef int64_t start = index.starts[number >> index.shift], passed
    for passed in range(number >> index.shift << index.shift, number):
        start = interval_end(index, pieces, passed, start) + 2
    return start


@cython.final
cdef class Intervals:
    """The restart intervals of one scan."""

    cdef Stream stream
    cdef IntervalIndex index
    cdef Py_ssize_t capacity
    cdef readonly bint out_of_order

    def __init__(self):
        raise TypeError("only Stream.find_intervals makes these")

    def __dealloc__(self):
        free(self.index.starts)

    @property
    def count(self):
        return self.index.count

    @property
    def end(self):
        return self.index.end

    @property
    def size(self):
        return self.index.end - self.index.starts[0]

    def start_of(self, int64_t number):
        """The position of an interval in the stream."""
        if not 0 <= number < self.index.count:
            raise IndexError("the scan has no such interval")
        return interval_start(&self.index, &self.stream.pieces, number)

    cdef bint append(self, int64_t start) noexcept nogil:
        cdef IntervalIndex* index = &self.index
        cdef int64_t place = index.count >> index.shift, i
        cdef void* grown
        if place << index.shift == index.count:
            if place == MAX_INDEXED:  # keep every other entry
                place //= 2
                index.shift += 1
                for i in range(place):
                    index.starts[i] = index.starts[2 * i]
            elif place == self.capacity:
                self.capacity = max(2 * self.capacity, 16)
                grown = realloc(index.starts, 8 * self.capacity)
                if grown == NULL:
                    return False
                index.starts = <int64_t*>grown
            index.starts[place] = start
        index.count += 1
        return True

    def update_checksum(self, uint32_t checksum):
        """Continue the checksum of the LCHK box over this scan."""
        cdef const Pieces* pieces = &self.stream.pieces
        cdef int64_t number, position = self.index.starts[0], end, available
        cdef const uint8_t* piece
        with nogil:
            for number in range(self.index.count):
                end = interval_end(&self.index, pieces, number, position)
                while position < end:
                    piece = locate(pieces, position, &available)
                    available = min(available, end - position)
                    checksum = fletcher(checksum, piece, available)
                    position += available
                position += 2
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
    return fletcher(checksum, <const uint8_t*>PyBytes_AsString(data), len(data))
