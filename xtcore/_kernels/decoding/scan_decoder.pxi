# Every scan is a cursor of its own that adds its share to a few blocks at a time, so that no
# layer ever needs the coefficients of the whole image.

cdef struct Scan:
    bint refines, has_dc, has_ac
    int first, last, zero_size  # the AC band
    uint64_t band
    int shift  # Al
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
    Status (*decode)(Scan*, Blocks*, int, int) noexcept nogil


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
    Scan* scan, Bits* bits, const UnitBlock* place, int32_t* block, uint64_t* nonzero,
    bint has_dc, bint has_ac,
) noexcept nogil:
    """One block of a sequential scan, or of a progressive scan with Ah = 0 (T.81 G.1.2.2)."""
    cdef uint32_t entry
    cdef int32_t value, scale = 1 << scan.shift
    cdef uint64_t k = scan.first, last = scan.last
    cdef const Shortcut* shortcut
    cdef int run
    cdef uint64_t found = 0
    cdef const Huffman* table = place.ac
    if has_dc:
        refill(bits)
        entry = read_symbol(bits, place.dc, &value)
        if rarely(entry == 0):
            return BAD_CODE
        scan.predictions[place.component] += value if size_of(entry) else 0
        block[0] = scan.predictions[place.component] * scale
    if not has_ac:
        return OK
    if scan.eob_runs[place.component]:
        scan.eob_runs[place.component] -= 1
        return OK
    refill(bits)
    while k <= last:
        shortcut = &table.shortcuts[bits.held >> (64 - SHORTCUT_BITS)]
        if not rarely(shortcut.length == 0):
            refill(bits)
            k += shortcut.run
            if rarely(k > last):
                return BAD_RUN
            block[BY_COLUMNS[k]] = (<int32_t>(bits.held >> shortcut.rest) + shortcut.offset) * scale
            consume(bits, shortcut.length)
            found |= bit(k)
            k += 1
            continue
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
    cdef uint64_t target, passed, count, rest, entry
    cdef const Step* step
    while zeros | result.uncorrected:
        step = &table.steps[bits.held >> (64 - STEP_BITS)]
        refill(bits)
        target = nth_bit(zeros, step.place)
        passed = target ^ (target - 1)
        # The next look-up waits for this count, and `passed` is ready a cycle later.
        count = count_bits(result.uncorrected & (target - 1))
        if not rarely(target == 0 or count > 56 - 1 - 2 * STEP_BITS):
            rest = bits.held << step.length
            result.positive |= target & <uint64_t>(<int64_t>rest >> 63)
            rest += rest
            result.corrections = result.corrections << count | (rest >> 1) >> (~count & 63)
            bits.held = rest << count
            bits.count -= step.length + count + 1
        else:
            entry = peek_symbol(bits, table)
            consume(bits, (entry >> 8) & 63)
            if entry and size_of(entry) == 0 and run_of(entry) < 15:
                eob_run[0] = (1 << run_of(entry)) - 1 + <int>read_bits(bits, run_of(entry))
                break
            target = nth_bit(zeros, bit(run_of(entry)))
            if rarely(entry == 0 or size_of(entry) > (target != 0)):
                return BAD_CODE if entry == 0 else BAD_SYMBOL if size_of(entry) > 1 else BAD_RUN
            passed = target ^ (target - 1)
            target &= -<uint64_t>size_of(entry)
            result.positive |= target & -read_bits(bits, size_of(entry))
            count = count_bits(result.uncorrected & passed)
            result.corrections = append_bits(bits, result.corrections, count)
        result.found |= target
        result.uncorrected &= ~passed
        zeros &= ~passed
    return OK


cdef inline Status refining_pass(
    Scan* scan, Bits* bits, const UnitBlock* place, int32_t* block, uint64_t* nonzero,
    bint has_dc, bint has_ac,
) noexcept nogil:
    """One block of a scan that adds a bit to each coefficient."""
    cdef Status status = OK
    if has_dc:
        block[0] += <int32_t>read_bits(bits, 1) << scan.shift
    if not has_ac:
        return OK
    cdef uint64_t known = nonzero[0] & scan.band, grown
    cdef Refinement refinement = Refinement(0, 0, 0, known)
    cdef int* eob_run = &scan.eob_runs[place.component]
    if eob_run[0]:
        eob_run[0] -= 1
        if not known:
            return OK
    else:
        refill(bits)
        status = read_refinement(bits, place.ac, scan.band & ~known, &refinement, eob_run)
    grown = append_bits(bits, refinement.corrections, count_bits(refinement.uncorrected))
    grown = deposit_bits(reverse_bits(grown) >> (-count_bits(known) & 63), known)
    nonzero[0] |= refinement.found
    grow(
        <vint*>block, grown | refinement.found, grown | refinement.positive, scan.shift,
        MASK_PLACES[0],
    )
    return status


cdef inline Status decode_block(
    Scan* scan, Bits* bits, const UnitBlock* place, int32_t* block, uint64_t* nonzero,
    bint refines, bint has_dc, bint has_ac,
) noexcept nogil:
    if rarely(bits.next > scan.window.limit):
        if scan.window.position >= scan.window.stop:
            return OUT_OF_DATA
        bits.next = slide(&scan.window, bits.next)
    if refines:
        return refining_pass(scan, bits, place, block, nonzero, has_dc, has_ac)
    return first_pass(scan, bits, place, block, nonzero, has_dc, has_ac)


cdef inline Status decode_units(
    Scan* scan, Blocks* components, int offset, int count, bint refines, bint has_dc, bint has_ac
) noexcept nogil:
    """The next `count` MCUs of one restart interval, stored from block `offset` on."""
    cdef Bits bits = scan.bits  # a local copy stays in registers
    cdef Status status = OK
    cdef const UnitBlock* place = scan.blocks
    cdef Blocks* blocks = &components[place.component]
    cdef Py_ssize_t index, unit, i
    if scan.block_count == 1:
        for index in range(offset, offset + count):
            status = decode_block(
                scan, &bits, place, blocks.coefficients + 64 * index,
                blocks.nonzero + index, refines, has_dc, has_ac,
            )
            if rarely(status != OK):
                break
    else:
        for unit in range(offset, offset + count):
            for i in range(scan.block_count if status == OK else 0):
                place = &scan.blocks[i]
                blocks, index = &components[place.component], place.offset + unit * place.step
                status = decode_block(
                    scan, &bits, place, blocks.coefficients + 64 * index,
                    blocks.nonzero + index, refines, has_dc, has_ac,
                )
                if rarely(status != OK):
                    break
    scan.bits = bits
    return OUT_OF_DATA if overran(&scan.window, bits) else status


# Each kind of scan gets a loop of its own, in which the three flags are constants.

cdef Status decode_dc(Scan* scan, Blocks* components, int offset, int count) noexcept nogil:
    if scan.refines:
        return decode_units(scan, components, offset, count, True, True, False)
    return decode_units(scan, components, offset, count, False, True, False)


cdef Status decode_first_ac(Scan* scan, Blocks* components, int offset, int count) noexcept nogil:
    return decode_units(scan, components, offset, count, False, False, True)


cdef Status decode_whole(Scan* scan, Blocks* components, int offset, int count) noexcept nogil:
    return decode_units(scan, components, offset, count, False, True, True)


cdef Status decode_refining(Scan* scan, Blocks* components, int offset, int count) noexcept nogil:
    return decode_units(scan, components, offset, count, True, scan.has_dc, True)


cdef Status advance_scan(
    Scan* scan, Blocks* components, int mcu_row, int first_mcu, int mcu_count
) noexcept nogil:
    """Add what the scan holds for some MCUs of the frame."""
    cdef Extent extent = scan_extent(
        components, scan.blocks, scan.block_count, mcu_row, first_mcu, mcu_count
    )
    cdef Status status = OK
    cdef int row, done, count
    for row in range(extent.rows):
        done = 0
        while done < extent.count:
            if scan.units_left == 0 and restart(scan) != OK:
                return OUT_OF_DATA
            count = min(extent.count - done, scan.units_left)
            status = scan.decode(scan, components, row * extent.stride + done, count)
            if status != OK:
                return status
            scan.units_left -= count
            done += count
    return OK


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
    if not scan.has_ac:
        scan.decode = decode_dc
    elif scan.refines:
        scan.decode = decode_refining
    elif scan.has_dc:
        scan.decode = decode_whole
    else:
        scan.decode = decode_first_ac
    scan.first = header.first + scan.has_dc
    scan.last = header.last
    scan.band = band_mask(scan.first, scan.last)
    scan.zero_size = description.zero_size
    scan.shift = description.shift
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
