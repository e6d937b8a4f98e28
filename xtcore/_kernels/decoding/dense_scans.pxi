# The residual of a lossless photograph: three bypass scans in which nearly every sample has a
# symbol of its own. One scan is a chain of look-ups that each wait for the last, so the three are
# read in step, and anything but a short code without a run takes a slow way round.

cdef enum:
    DENSE_LEAST_BITS = 5  # for each sample; with fewer, there are too many zeros

ctypedef Shortcut Shortcuts[1 << SHORTCUT_BITS]
cdef Shortcuts NO_SHORTCUTS

cdef struct Chain:
    const Shortcut* shortcuts  # none, while it owes the samples of a run
    const Shortcut* own
    const Huffman* table
    uintptr_t origin  # the window's bytes
    uint64_t position  # in bits from there
    int zeros  # that it owes
    int32_t value  # which follows them, if it is not 0
    Status status


cdef void fill_shortcuts(Shortcut* shortcuts, const Huffman* table) noexcept nogil:
    """Those of the table that have no run."""
    cdef int i
    for i in range(1 << SHORTCUT_BITS):
        if table.shortcuts[i].run == 0:
            shortcuts[i] = table.shortcuts[i]


cdef inline uint64_t bits_at(uintptr_t origin, uint64_t position) noexcept nogil:
    """At least 57, at the top."""
    return load_big_endian(<const uint8_t*>(origin + (position >> 3))) << (position & 7)


cdef int32_t next_slowly(Chain* chain, int k) noexcept nogil:
    """The sample at zigzag position `k`. After an error, the rest of the block is 0."""
    cdef uint64_t held
    cdef uint32_t entry
    cdef int32_t value = 0
    if chain.shortcuts == chain.own:
        held = bits_at(chain.origin, chain.position)
        entry = chain.table.short_codes[held >> (64 - LOOKUP_BITS)]
        entry = entry or long_code(chain.table, held >> 48)
        chain.position += entry & 63
        held <<= (entry >> 8) & 63
        chain.zeros, chain.shortcuts = run_of(entry), &NO_SHORTCUTS[0]
        if size_of(entry):
            chain.value = extend(held, size_of(entry))
        elif chain.zeros == 1:
            chain.zeros, chain.value = held >> 60, -32768
            chain.position += 4
        elif chain.zeros == 15:
            chain.zeros = min(16, 64 - k)
        else:
            if entry == 0 or chain.zeros:
                chain.status = BAD_SYMBOL if entry else BAD_CODE
            chain.zeros = 64 - k
        if chain.value and k + chain.zeros > 63:
            chain.status, chain.zeros, chain.value = BAD_RUN, 64 - k, 0
    if chain.zeros:
        chain.zeros -= 1
    else:
        value, chain.value = chain.value, 0
    if chain.zeros == 0 and chain.value == 0:
        chain.shortcuts = chain.own
    return value


cdef inline int32_t next_sample(
    Chain* chain, uint64_t* position, uint64_t* held, int k
) noexcept nogil:
    """Takes at most 23 bits of `held`, or else fills it anew."""
    cdef const Shortcut* shortcut = &chain.shortcuts[held[0] >> (64 - SHORTCUT_BITS)]
    cdef uint64_t length = shortcut.length
    cdef int32_t value
    if rarely(length == 0):
        chain.position = position[0]
        value = next_slowly(chain, k)
        position[0] = chain.position
        held[0] = bits_at(chain.origin, position[0])
        return value
    value = <int32_t>(held[0] >> shortcut.rest) + shortcut.offset
    held[0] <<= length
    position[0] += length
    return value


cdef void read_dense_blocks(Chain* chains, int32_t* values) noexcept nogil:
    """A block of each of the three, by rows."""
    cdef uint64_t first = chains[0].position, second = chains[1].position
    cdef uint64_t third = chains[2].position, a, b, c
    cdef int32_t* out
    cdef int k, j
    for k in range(0, 64, 2):
        a = bits_at(chains[0].origin, first)
        b = bits_at(chains[1].origin, second)
        c = bits_at(chains[2].origin, third)
        for j in range(2):
            out = values + BY_ROWS[k + j]
            out[0] = next_sample(chains, &first, &a, k + j)
            out[64] = next_sample(chains + 1, &second, &b, k + j)
            out[128] = next_sample(chains + 2, &third, &c, k + j)
    chains[0].position, chains[1].position, chains[2].position = first, second, third


cdef inline Status begin_dense_block(Scan* scan, Chain* chain) noexcept nogil:
    """As in `decode_units`, a block that starts within the window's limit cannot leave it."""
    cdef Window* window = &scan.window
    if rarely(scan.units_left == 0):
        if restart(scan) != OK:
            return OUT_OF_DATA
        chain.position = 0
    scan.units_left -= 1
    if rarely(window.bytes + (chain.position >> 3) > window.limit):
        slide(window, window.bytes + (chain.position >> 3))
        chain.position &= 7
    return OK


cdef inline Status end_dense_block(const Scan* scan, const Chain* chain) noexcept nogil:
    cdef uint64_t available = 8 * (scan.window.end - scan.window.bytes)
    return OUT_OF_DATA if chain.position > available else chain.status


cdef bint is_dense(layer) except -1:
    frame = layer.frame
    return (
        frame.is_bypass and not layer.shaping and frame.largest_sampling == (1, 1)
        and [scan.header.components for scan in layer.scans] == [(0,), (1,), (2,)]
        and all([
            scan.zero_size == MOST_NEGATIVE and scan.shift == 0
            and 8 * scan.intervals.size >= DENSE_LEAST_BITS * frame.width * frame.height
            for scan in layer.scans
        ])
    )
