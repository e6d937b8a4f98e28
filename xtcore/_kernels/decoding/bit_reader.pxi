# Reading bits and Huffman symbols (T.81 F.2.2). Entropy-coded bytes pass through a small window
# with their stuffing removed, so that the symbol loops know nothing of FF, markers or pieces.

cdef enum:
    LOOKUP_BITS = 10
    STEP_BITS = 8
    SHORTCUT_BITS = 9  # a code of up to 8 bits, and the first bit of its value
    # A block has at most 65 symbols of 16 + 4 + 23 bits, which is 350 bytes. The reader runs
    # 8 bytes ahead of them and loads 8 more.
    BLOCK_SLACK = 384
    WINDOW = 4096

cdef enum Status:
    OK
    OUT_OF_DATA
    BAD_CODE
    BAD_SYMBOL
    BAD_RUN


cdef int raise_for(Status status, str layer) except -1:
    if status == OUT_OF_DATA:
        raise TruncatedError(f"{layer}: a scan's data ends before its last block")
    if status == BAD_CODE:
        raise DecodeError(f"{layer}: a scan holds a code that is not in its Huffman table")
    if status == BAD_SYMBOL:
        raise DecodeError(f"{layer}: a scan holds a Huffman symbol that its type does not allow")
    if status == BAD_RUN:
        raise DecodeError(f"{layer}: a run of zeros goes past the end of its block")
    return 0


cdef struct Bits:
    uint64_t held  # the next bits of the stream, at the top
    uint64_t count  # how many of them lie before `next`
    const uint8_t* next

cdef struct Window:
    const Pieces* pieces
    int64_t position, stop  # what remains of the restart interval, in the stream
    bint after_ff
    uint8_t* end  # of the data in `bytes`
    const uint8_t* limit  # a block that starts before this may be read without checks
    uint8_t bytes[WINDOW + BLOCK_SLACK + 16]


cdef inline void refill(Bits* bits) noexcept nogil:
    """Top up to at least 56 bits, without a branch."""
    bits.held |= load_big_endian(bits.next) >> bits.count
    bits.next += (bits.count ^ 63) >> 3
    bits.count |= 56


cdef inline void consume(Bits* bits, uint64_t count) noexcept nogil:
    bits.held <<= count
    bits.count -= count


cdef inline uint64_t read_bits(Bits* bits, int count) noexcept nogil:
    """0 to 32 bits. At least 24 are held afterwards, enough for the next table look-up."""
    refill(bits)
    cdef uint64_t value = (bits.held >> 1) >> (63 - count)
    consume(bits, count)
    return value


cdef inline bint overran(const Window* window, Bits bits) noexcept nogil:
    return 8 * (bits.next - window.end) > <int64_t>bits.count


cdef inline uint8_t* unstuff(
    const uint8_t* data, const uint8_t* end, uint8_t* out, bint* after_ff
) noexcept nogil:
    cdef const uint8_t* ff
    cdef int64_t length
    while data < end:
        if after_ff[0]:  # a stuffed zero, or a fill byte
            after_ff[0] = data[0] == 0xFF
            data += 1
            continue
        ff = <const uint8_t*>memchr(data, 0xFF, end - data)
        after_ff[0] = ff != NULL
        length = ff + 1 - data if ff != NULL else end - data
        memcpy(out, data, length)
        out += length
        data += length
    return out


cdef const uint8_t* slide(Window* window, const uint8_t* unread) noexcept nogil:
    """Move the unread bytes to the front and append more. Returns where they are now."""
    cdef uint8_t* out = window.bytes + (window.end - unread)
    cdef int64_t length
    cdef const uint8_t* piece
    memmove(window.bytes, unread, window.end - unread)
    while window.position < window.stop and out < window.bytes + WINDOW:
        piece = locate(window.pieces, window.position, &length)
        length = min(length, window.stop - window.position, window.bytes + WINDOW - out)
        window.position += length
        out = unstuff(piece, piece + length, out, &window.after_ff)
    window.end = out
    if window.position < window.stop:
        window.limit = out - BLOCK_SLACK
    else:  # a reader that gets past this limit has used bits that do not exist
        memset(out, 0, BLOCK_SLACK + 16)
        window.limit = out + 8
    return window.bytes


cdef inline Bits open_window(Window* window, int64_t start, int64_t stop) noexcept nogil:
    window.position = start
    window.stop = stop
    window.after_ff = False
    window.end = window.bytes
    return Bits(0, 0, slide(window, window.bytes))


cdef struct Shortcut:  # from a short code and the bits that follow it to a value that is not 0
    uint8_t length  # of both; 0 if there is no shortcut
    uint8_t rest  # 64 less that
    uint8_t run
    int32_t offset  # from those bits as a number to the value

cdef struct Step:  # from a short code of a refining scan to the coefficient that it makes nonzero
    uint16_t place  # 1 << run; 0 if there is no step
    uint16_t length

# A table entry packs, from the lowest byte up: the length of code and value together, the length
# of the code, the run of zeros, and the size of the value. 0 stands for "not found".
cdef struct Huffman:
    uint32_t short_codes[1 << LOOKUP_BITS]
    Step steps[1 << STEP_BITS]
    Shortcut shortcuts[1 << SHORTCUT_BITS]
    uint32_t entries[256]  # in code order
    uint32_t limits[17]  # for each length, the first 16-bit pattern that needs a longer code
    int32_t offsets[17]  # for each length, from a code to its place in `entries`


cdef void add_shortcuts(
    Shortcut* shortcuts, uint32_t code, int length, int run, int size
) noexcept nogil:
    cdef int half = 1 << (SHORTCUT_BITS - 1 - length), i
    cdef Shortcut positive = Shortcut(length + size, 64 - length - size, run, -(code << size))
    cdef Shortcut negative = positive
    negative.offset -= (1 << size) - 1
    for i in range(half):
        shortcuts[2 * half * code + i] = negative
        shortcuts[2 * half * code + half + i] = positive


@cython.final
cdef class HuffmanTable:
    """A decoding table, from the 16 counts and the symbols of a DHT segment."""

    cdef Huffman table

    def __cinit__(self, bytes definition not None, bint is_dc):
        cdef const uint8_t* counts = <const uint8_t*>PyBytes_AsString(definition)
        cdef uint32_t code = 0, entry, symbol, run, size, spare
        cdef int index = 0, length, _
        cdef Py_ssize_t symbols = len(definition) - 16
        if not 0 <= symbols <= 256:
            raise DecodeError(f"a Huffman table has {symbols} symbols")
        for length in range(1, 17):
            if code + counts[length - 1] > 1u << length or index + counts[length - 1] > symbols:
                raise DecodeError(f"a Huffman table has too many codes of {length} bits")
            self.table.offsets[length] = index - <int>code
            for _ in range(counts[length - 1]):
                symbol = counts[16 + index]
                if is_dc and symbol > 21:
                    raise DecodeError(f"a Huffman table has the DC category {symbol}")
                run = 0 if is_dc else symbol >> 4
                size = symbol if is_dc else symbol & 15
                entry = (length + size) | length << 8 | run << 16 | size << 24
                self.table.entries[index] = entry
                if length <= LOOKUP_BITS:
                    for spare in range(1u << (LOOKUP_BITS - length)):
                        self.table.short_codes[code << (LOOKUP_BITS - length) | spare] = entry
                if length < SHORTCUT_BITS and size and not is_dc:
                    add_shortcuts(self.table.shortcuts, code, length, run, size)
                if length <= STEP_BITS and size == 1:
                    for spare in range(1u << (STEP_BITS - length)):
                        self.table.steps[code << (STEP_BITS - length) | spare] = Step(
                            1u << run, length
                        )
                code += 1
                index += 1
            self.table.limits[length] = code << (16 - length)
            code <<= 1


cdef inline uint32_t long_code(const Huffman* table, uint32_t pattern) noexcept nogil:
    cdef int length
    for length in range(LOOKUP_BITS + 1, 17):
        if pattern < table.limits[length]:
            return table.entries[<int>(pattern >> (16 - length)) + table.offsets[length]]
    return 0


cdef inline uint32_t peek_symbol(Bits* bits, const Huffman* table) noexcept nogil:
    """The next symbol's entry. The look-up does not wait for the refill, so at least LOOKUP_BITS
    must be held before; afterwards 56 are.
    """
    cdef uint32_t entry = table.short_codes[bits.held >> (64 - LOOKUP_BITS)]
    refill(bits)
    return long_code(table, bits.held >> 48) if rarely(entry == 0) else entry


cdef inline uint32_t read_symbol(Bits* bits, const Huffman* table, int32_t* value) noexcept nogil:
    """A symbol's entry, and in `value` its signed value, which is garbage if the size is 0."""
    cdef uint32_t entry = peek_symbol(bits, table)
    value[0] = extend(bits.held << ((entry >> 8) & 63), entry >> 24)
    consume(bits, entry & 63)
    return entry


cdef inline int32_t extend(uint64_t top, uint32_t size) noexcept nogil:
    """The signed value of the `size` top bits: a leading 0 means negative (T.81 F.2.2.1)."""
    cdef uint64_t negative = ~<uint64_t>(<int64_t>top >> 63)
    return <int32_t>((((top ^ negative) >> (-size & 63)) ^ negative) - negative)


cdef inline int run_of(uint32_t entry) noexcept nogil:
    return (entry >> 16) & 0xFF


cdef inline int size_of(uint32_t entry) noexcept nogil:
    return entry >> 24
