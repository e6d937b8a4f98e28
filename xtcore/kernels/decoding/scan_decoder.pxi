# Every scan is a cursor of its own that adds its share to a few blocks at a time, so that no
# layer ever needs the coefficients of the whole image.

cdef struct Scan:
    bint refines, has_dc, has_ac
    int first, last, zero_size  # the AC band
    uint64_t band
    int32_t scale  # 2 ^ Al
    int block_count
    UnitBlock blocks[MAX_UNIT_BLOCKS]
    int64_t units_per_row  # in one MCU row of the frame
    int64_t interval, units_left
    const IntervalIndex* index
    int64_t next_interval
    int64_t following  # the interval after the one in the window; 0 if none has been opened
    int32_t predictions[3]
    int eob_runs[3]
    Bits bits
    Window window


cdef Status restart(Scan* scan) noexcept nogil:
    cdef const Pieces* pieces = scan.window.pieces
    cdef int64_t number = scan.next_interval, start = scan.window.stop + 2
    if number >= scan.index.count:
        return OUT_OF_DATA
    if number == 0 or number != scan.following:
        start = interval_start(scan.index, pieces, number)
    scan.bits = open_window(&scan.window, start, interval_end(scan.index, pieces, number, start))
    scan.next_interval = scan.following = number + 1
    scan.units_left = scan.interval
    memset(scan.predictions, 0, sizeof(scan.predictions))
    memset(scan.eob_runs, 0, sizeof(scan.eob_runs))
    return OK


cdef inline Status first_pass(
    Scan* scan, Bits* bits, const UnitBlock* place, int32_t* block, uint64_t* nonzero
) noexcept nogil:
    """One block of a sequential scan, or of a progressive scan with Ah = 0 (T.81 G.1.2.2)."""
    cdef uint32_t entry
    cdef int32_t value, scale = scan.scale
    cdef int k = scan.first, last = scan.last, run
    cdef uint64_t found = 0
    cdef const Huffman* table = place.ac
    if scan.has_dc:
        refill(bits)
        entry = read_symbol(bits, place.dc, &value)
        if rarely(entry == 0):
            return BAD_CODE
        scan.predictions[place.component] += value if size_of(entry) else 0
        block[0] = scan.predictions[place.component] * scale
    if not scan.has_ac:
        return OK
    if scan.eob_runs[place.component]:
        scan.eob_runs[place.component] -= 1
        return OK
    refill(bits)
    while k <= last:
        entry = read_symbol(bits, table, &value)
        run = run_of(entry)
        if size_of(entry) == 0:
            if rarely(entry == 0):
                return BAD_CODE
            if run == 0:
                break
            if run == 15:
                k += 16
                continue
            if scan.zero_size == END_OF_BAND_RUN:
                scan.eob_runs[place.component] = (1 << run) - 1 + <int>read_bits(bits, run)
                break
            if not read_escape(bits, scan.zero_size, &run, &value):
                return BAD_SYMBOL
        k += run
        if rarely(k > last):
            return BAD_RUN
        block[BY_COLUMNS[k]] = value * scale
        found |= bit(k)
        k += 1
    nonzero[0] |= found
    return OK


cdef inline bint read_escape(Bits* bits, int zero_size, int* run, int32_t* value) noexcept nogil:
    """The values that ISO/IEC 18477-8 adds to T.81; each has its run in four raw bits."""
    cdef int size = 15 + run[0]
    if zero_size == MOST_NEGATIVE and run[0] == 1:
        run[0] = <int>read_bits(bits, 4)
        value[0] = -32768
        return True
    if zero_size == LARGE_VALUE and run[0] <= 8:
        run[0] = <int>read_bits(bits, 4)
        value[0] = extend(read_bits(bits, size) << (64 - size), size)
        return True
    return False


cdef inline uint64_t append_bits(Bits* bits, uint64_t earlier, int count) noexcept nogil:
    if rarely(count > 32):
        earlier = earlier << 32 | read_bits(bits, 32)
        count -= 32
    return earlier << count | read_bits(bits, count)


cdef struct Refinement:  # what a refining scan says of one block, as masks in zigzag order
    uint64_t found, positive
    uint64_t corrections  # a bit for each coefficient passed that was known, the first highest
    uint64_t uncorrected


cdef inline Status read_refinement(
    Bits* bits, const Huffman* table, uint64_t zeros, Refinement* result, int* eob_run
) noexcept nogil:
    """The symbols of one block (T.81 G.1.2.3).

    Runs count only coefficients that are still zero, and the others that they pass get one
    correction bit each. Masks find both without visiting the coefficients.
    """
    cdef uint64_t target, passed, count
    cdef uint32_t entry
    cdef int run
    refill(bits)
    while zeros | result.uncorrected:
        entry = peek_symbol(bits, table)
        run = run_of(entry)
        target = nth_bit(zeros, run)
        consume(bits, (entry >> 8) & 63)
        if rarely(size_of(entry) != 1 or target == 0):
            if entry == 0 or size_of(entry):
                return BAD_CODE if entry == 0 else BAD_SYMBOL if size_of(entry) > 1 else BAD_RUN
            if run < 15:
                eob_run[0] = (1 << run) - 1 + <int>read_bits(bits, run)
                break
        else:
            result.found |= target
            result.positive |= target & <uint64_t>(<int64_t>bits.held >> 63)
            consume(bits, 1)
        passed = target ^ (target - 1)
        count = count_bits(result.uncorrected & passed)
        result.uncorrected &= ~passed
        zeros &= ~passed
        if rarely(count > 56 - 17 - LOOKUP_BITS):
            result.corrections = append_bits(bits, result.corrections, count)
        else:
            result.corrections = result.corrections << count | (bits.held >> 1) >> (count ^ 63)
            consume(bits, count)
    return OK


cdef inline Status refining_pass(
    Scan* scan, Bits* bits, const UnitBlock* place, int32_t* block, uint64_t* nonzero
) noexcept nogil:
    """One block of a scan that adds a bit to each coefficient."""
    cdef Status status = OK
    if scan.has_dc:
        block[0] += <int32_t>read_bits(bits, 1) * scan.scale
    if not scan.has_ac:
        return OK
    cdef uint64_t known = nonzero[0] & scan.band, grown = 0
    cdef Refinement refinement = Refinement(0, 0, 0, known)
    cdef int* eob_run = &scan.eob_runs[place.component]
    if eob_run[0]:
        eob_run[0] -= 1
    else:
        status = read_refinement(bits, place.ac, scan.band & ~known, &refinement, eob_run)
    if known:
        grown = append_bits(bits, refinement.corrections, count_bits(refinement.uncorrected))
        grown = deposit_bits(reverse_bits(grown) >> (64 - count_bits(known)), known)
    if grown | refinement.found:
        nonzero[0] |= refinement.found
        grow(<vint*>block, grown | refinement.found, refinement.positive, scan.scale)
    return status


cdef inline void grow(
    vint* block, uint64_t which, uint64_t positive, int32_t amount
) noexcept nogil:
    """Move coefficients away from zero; those at zero go up if they are in `positive`."""
    cdef vint negative
    cdef int i
    for i in range(BLOCK_VECTORS):
        negative = greater(splat(1), block[i]) & unselected(positive, i)
        block[i] += ((splat(amount) ^ negative) - negative) & ~unselected(which, i)


cdef inline vint unselected(uint64_t mask, int i) noexcept nogil:
    """For vector `i` of a block stored by columns, the lanes whose zigzag bit in `mask` is 0."""
    cdef vint low = splat(<int32_t>mask) & (<vint*>ZIGZAG_BITS[0])[i]
    return equal(low | splat(<int32_t>(mask >> 32)) & (<vint*>ZIGZAG_BITS[1])[i], splat(0))


cdef inline Status decode_units(
    Scan* scan, Blocks* components, int offset, int count, bint refines
) noexcept nogil:
    """The scan's next `count` MCUs, stored from block `offset` on."""
    cdef Bits bits = scan.bits  # a local copy stays in registers
    cdef Status status = OK
    cdef const UnitBlock* place
    cdef int32_t* block
    cdef uint64_t* nonzero
    cdef int unit, i, index
    for unit in range(count):
        if rarely(scan.units_left == 0):
            if overran(&scan.window, bits) or restart(scan) != OK:
                return OUT_OF_DATA
            bits = scan.bits
        scan.units_left -= 1
        for i in range(scan.block_count):
            if rarely(bits.next > scan.window.limit):
                if scan.window.position >= scan.window.stop:
                    return OUT_OF_DATA
                bits.next = slide(&scan.window, bits.next)
            place = &scan.blocks[i]
            index = offset + place.offset + unit * place.step
            block = components[place.component].coefficients + 64 * index
            nonzero = components[place.component].nonzero + index
            if refines:
                status = refining_pass(scan, &bits, place, block, nonzero)
            else:
                status = first_pass(scan, &bits, place, block, nonzero)
            if rarely(status != OK):
                return OUT_OF_DATA if overran(&scan.window, bits) else status
    scan.bits = bits
    return OUT_OF_DATA if overran(&scan.window, bits) else OK


cdef Status decode_first(Scan* scan, Blocks* components, int offset, int count) noexcept nogil:
    return decode_units(scan, components, offset, count, False)


cdef Status decode_refining(Scan* scan, Blocks* components, int offset, int count) noexcept nogil:
    return decode_units(scan, components, offset, count, True)


cdef Status advance_scan(
    Scan* scan, Blocks* components, int mcu_row, int first_mcu, int mcu_count
) noexcept nogil:
    """Add what the scan holds for some MCUs of the frame."""
    cdef Extent extent = scan_extent(
        components, scan.blocks, scan.block_count, mcu_row, first_mcu, mcu_count
    )
    cdef Status status = OK
    cdef int row
    for row in range(extent.rows):
        if scan.refines:
            status = decode_refining(scan, components, row * extent.stride, extent.count)
        else:
            status = decode_first(scan, components, row * extent.stride, extent.count)
        if status != OK:
            break
    return status


cdef int prepare_scan(
    Scan* scan, description, const Blocks* components, int mcus_per_row
) except -1:
    """Fill in `scan` from a `codestream.reader.Scan`, which the caller keeps alive."""
    cdef Intervals intervals = <Intervals?>description.intervals
    cdef const Blocks* only
    cdef UnitBlock* place
    header = description.header
    members = header.components
    scan.refines = header.high_bit > 0
    scan.has_dc = description.has_dc
    scan.has_ac = description.has_ac
    scan.first = header.first + scan.has_dc
    scan.last = header.last
    scan.band = band_mask(scan.first, scan.last)
    scan.zero_size = description.zero_size
    scan.scale = 1 << <int>description.shift
    scan.block_count = lay_out_unit(scan.blocks, components, members)
    for i in range(scan.block_count):
        place = &scan.blocks[i]
        dc_table, ac_table = description.tables[members.index(place.component)]
        if scan.has_dc and not scan.refines:
            place.dc = &(<HuffmanTable?>dc_table).table
        if scan.has_ac:
            place.ac = &(<HuffmanTable?>ac_table).table
    only = &components[scan.blocks[0].component]
    scan.units_per_row = only.columns * only.v if len(members) == 1 else mcus_per_row
    scan.interval = description.restart_interval or (<int64_t>1 << 40)
    scan.index = &intervals.index
    scan.window.pieces = &intervals.stream.pieces
    return 0
