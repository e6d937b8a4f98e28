# From quantised coefficients to tokens: Huffman symbols and raw bits, before codes are assigned.
#
# A token packs, from bit 0 up: 16 raw bits, 5 bits of their count, and the symbol, which is
# 256 times its table's slot plus its value. Slots 0 and 1 are DC, 2 and 3 are AC.

cdef enum:
    AC_SLOTS = 2 * 256
    NO_SYMBOL = 4 * 256  # raw bits alone
    SYMBOLS = NO_SYMBOL + 1
    # A coefficient takes at most 3 tokens; DC, ZRL and the end of the band take fewer than 16.
    BLOCK_TOKENS = 3 * 64 + 16
    LONGEST_EOB_RUN = 32767
    # Beyond so many coefficients in a block, tokens are made in vectors; and copied in stretches.
    MANY_COEFFICIENTS = 9
    MOST_COEFFICIENTS = 58

SYMBOL_COUNT = SYMBOLS

cdef struct TokenList:
    uint32_t* tokens
    Py_ssize_t length, capacity

cdef struct ScanWriter:
    bint refines, has_dc, has_ac, out_of_range
    int first, last, shift, zero_size
    int block_count
    UnitBlock blocks[MAX_UNIT_BLOCKS]
    int32_t predictions[3]
    Py_ssize_t expected_tokens  # from the band before, to spare growing the list
    int eob_run
    Py_ssize_t eob_token  # where the open run began; its length is filled in at its end


cdef inline uint32_t token(uint32_t symbol, uint32_t bits, uint32_t count) noexcept nogil:
    return symbol << 21 | count << 16 | bits


cdef inline uint32_t value_bits(int32_t magnitude, int32_t sign, int size) noexcept nogil:
    return (magnitude ^ sign) & ((1u << size) - 1)


cdef inline uint32_t* put_raw(uint32_t* out, uint64_t top, int count) noexcept nogil:
    """The `count` top bits."""
    cdef int part
    while count > 0:
        part = min(count, 16)
        out[0] = token(NO_SYMBOL, top >> (64 - part), part)
        out += 1
        top <<= 16
        count -= 16
    return out


cdef inline void close_eob_run(ScanWriter* scan, uint32_t* tokens) noexcept nogil:
    cdef int size
    if scan.eob_run:
        size = highest_bit(scan.eob_run)
        tokens[scan.eob_token] |= token(size << 4, scan.eob_run - (1 << size), size)
        scan.eob_run = 0


cdef inline uint32_t* end_block(
    ScanWriter* scan, uint32_t* tokens, uint32_t* out, uint32_t table
) noexcept nogil:
    if scan.eob_run == 0:
        scan.eob_token = out - tokens
        out[0] = token(table, 0, 0)
        out += 1
    if scan.zero_size == END_OF_BAND_RUN:
        scan.eob_run += 1
        if rarely(scan.eob_run == LONGEST_EOB_RUN):
            close_eob_run(scan, tokens)
    return out


cdef inline uint32_t* put_dc(
    ScanWriter* scan, uint32_t* out, int component, uint32_t table, int32_t coefficient
) noexcept nogil:
    cdef int32_t difference = (coefficient >> scan.shift) - scan.predictions[component]
    cdef int size = bit_length(difference)
    scan.predictions[component] += difference
    if scan.refines:
        out[0] = token(NO_SYMBOL, (coefficient >> scan.shift) & 1, 1)
    elif rarely(size > 15):  # the standard allows it in large-range scans, but not all decoders do
        scan.out_of_range = True
        return out
    else:
        out[0] = token(table + size, value_bits(abs(difference), difference >> 31, size), size)
    return out + 1


cdef inline void prepare_tokens(
    const vint* quantised, int shift, uint32_t table, vint* out
) noexcept nogil:
    """Each coefficient's token, as if no zeros came before it. It is wrong beyond 15 bits."""
    cdef vint magnitude, exponent, ones
    cdef int32_t start = token(table, 0, 0) - 126 * (1 << 21 | 1 << 16)
    cdef int i
    for i in range(BLOCK_VECTORS):
        magnitude = vabs(quantised[i]) >> shift
        exponent = bits_of(to_float(magnitude)) >> 23  # the size, plus 126
        ones = truncate_to_int(from_bits((exponent + 1) << 23)) - 1
        ones &= magnitude ^ quantised[i] >> 31
        out[i] = (exponent << 21) + (exponent << 16) + start + ones


cdef inline uint32_t* put_first_ac(
    ScanWriter* scan, uint32_t* tokens, uint32_t* out, uint32_t table,
    const int32_t* quantised, uint64_t mask,
) noexcept nogil:
    cdef vint prepared[2 * BLOCK_VECTORS]  # the second half only keeps `put_stretches` inside
    cdef uint32_t following = scan.first, k, run, magnitude, size
    cdef int shift = scan.shift, count
    if mask and shift:
        mask &= at_least(<const vint*>quantised, 1 << shift)
    if not mask:
        return end_block(scan, tokens, out, table)
    close_eob_run(scan, tokens)
    count = count_bits(mask)
    if count > MANY_COEFFICIENTS and not at_least(<const vint*>quantised, 1 << (15 + shift)):
        prepare_tokens(<const vint*>quantised, shift, table, prepared)
        if count > MOST_COEFFICIENTS:
            out = put_stretches(out, <uint32_t*>prepared, mask, following)
            following, mask = highest_bit(mask) + 1, 0
        while mask:
            k = lowest_bit(mask)
            mask &= mask - 1
            run, following = k - following, k + 1
            if rarely(run > 15):
                out = put_unusual(scan, out, table, run, quantised[k])
            else:
                out[0] = (<uint32_t*>prepared)[k] + token(16 * run, 0, 0)
                out += 1
    while mask:
        k = lowest_bit(mask)
        mask &= mask - 1
        magnitude, run, following = abs(quantised[k]) >> shift, k - following, k + 1
        size = highest_bit(magnitude) + 1
        if rarely((size | run) > 15):
            out = put_unusual(scan, out, table, run, quantised[k])
        else:
            magnitude = value_bits(magnitude, quantised[k] >> 31, size)
            out[0] = token(table + 16 * run + size, magnitude, size)
            out += 1
    return end_block(scan, tokens, out, table) if <int>following <= scan.last else out


cdef inline uint32_t* put_stretches(
    uint32_t* out, const uint32_t* prepared, uint64_t mask, uint32_t following
) noexcept nogil:
    """For a block with at most 15 zeros: all is copied, and then moved up over each gap."""
    cdef uint64_t starts = mask & ~(mask << 1), ends = mask & ~(mask >> 1)
    cdef uint32_t start, i
    while starts:
        start = lowest_bit(starts)
        for i in range(BLOCK_VECTORS):
            (<vint*>out)[i] = (<const vint*>(prepared + start))[i]
        out[0] = prepared[start] + token(16 * (start - following), 0, 0)
        following = lowest_bit(ends) + 1
        out += following - start
        starts &= starts - 1
        ends &= ends - 1
    return out


cdef uint32_t* put_unusual(
    const ScanWriter* scan, uint32_t* out, uint32_t table, int run, int32_t value
) noexcept nogil:
    """A coefficient after more than 15 zeros, or of more than 15 bits."""
    cdef int32_t magnitude = abs(value) >> scan.shift
    cdef int size = bit_length(magnitude)
    while run > 15:
        out[0] = token(table + 0xF0, 0, 0)
        out += 1
        run -= 16
    if size <= 15:
        out[0] = token(table + 16 * run + size, value_bits(magnitude, value >> 31, size), size)
        return out + 1
    out[0] = token(table + ((size - 15) << 4), run, 4)  # the escapes of Part 8
    if scan.zero_size == MOST_NEGATIVE:
        return out + 1
    return put_raw(out + 1, <uint64_t>(magnitude ^ (value >> 31)) << (64 - size), size)


cdef inline uint64_t with_bit(const vint* quantised, int shift) noexcept nogil:
    """The coefficients whose magnitude has this bit."""
    cdef vint moved[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        moved[i] = vabs(quantised[i]) << (31 - shift)
    return block_signs(moved)


cdef inline uint32_t* put_refining_ac(
    ScanWriter* scan, uint32_t* tokens, uint32_t* out, uint32_t table,
    const int32_t* quantised, uint64_t mask,
) noexcept nogil:
    """The inverse of `refining_pass`."""
    if not mask:
        return end_block(scan, tokens, out, table)
    cdef uint64_t known = mask & at_least(<const vint*>quantised, 2 << scan.shift)
    cdef uint64_t ones = with_bit(<const vint*>quantised, scan.shift)
    cdef uint64_t zeros = band_mask(scan.first, scan.last) & ~known, fresh = ones & zeros
    cdef uint64_t corrections = reverse_bits(extract_bits(ones, known))  # the next is at the top
    cdef uint64_t passed, count, following = scan.first, k, run, sign
    if fresh:
        close_eob_run(scan, tokens)
    while fresh:
        k, passed = lowest_bit(fresh), fresh ^ (fresh - 1)
        count = count_bits(known & passed)
        run, sign = k - following - count, ~<uint64_t><int64_t>quantised[k] & bit(63)
        if not rarely((run | count) > 15):
            sign = (sign | corrections >> 1) >> (count ^ 63)
            out[0] = token(table + 1, 0, 1) + (((run << 9) + count) << 16) + sign
            out += 1
            fresh &= fresh - 1
        elif run > 15:
            passed = 2 * nth_bit(zeros >> following << following, 1 << 15) - 1
            k, count = highest_bit(passed), count_bits(known & passed)
            out[0] = token(table + 0xF0, 0, 0)
            out = put_raw(out + 1, corrections, count)
        else:
            out[0] = token(table + 1 + 16 * run, sign >> 63, 1)
            out = put_raw(out + 1, corrections, count)
            fresh &= fresh - 1
        corrections <<= count
        known &= ~passed
        following = k + 1
    if <int>following <= scan.last:
        out = put_raw(end_block(scan, tokens, out, table), corrections, count_bits(known))
    return out


cdef bint tokenise(
    ScanWriter* scan, const Blocks* components, int offset, int count, TokenList* result
) noexcept nogil:
    """Append `count` MCUs of the scan, from block `offset` on. False if memory ran out."""
    cdef Py_ssize_t needed = result.length + <Py_ssize_t>count * scan.block_count * BLOCK_TOKENS
    needed += 8  # for `write_bits`
    cdef uint32_t* tokens = result.tokens
    if needed > result.capacity:
        needed += max(result.length, scan.expected_tokens)
        tokens = <uint32_t*>realloc(tokens, 4 * needed)
        if tokens == NULL:
            return False
        result.tokens, result.capacity = tokens, needed
    cdef uint32_t* out = tokens + result.length
    cdef const Blocks* only = &components[scan.blocks[0].component]
    if scan.block_count > 1 or scan.has_dc:
        out = put_units(scan, components, offset, count, tokens, out)
    elif scan.refines:
        out = put_refining_band(scan, only, offset, count, tokens, out)
    else:
        out = put_first_band(scan, only, offset, count, tokens, out)
    result.length = out - tokens
    return True


cdef uint32_t* put_first_band(
    ScanWriter* scan, const Blocks* blocks, int offset, int count, uint32_t* tokens, uint32_t* out
) noexcept nogil:
    """The usual scan, of one component's AC coefficients, has a loop of its own."""
    cdef uint64_t band = band_mask(scan.first, scan.last)
    cdef Py_ssize_t i
    for i in range(offset, offset + count):
        out = put_first_ac(
            scan, tokens, out, AC_SLOTS, blocks.coefficients + 64 * i, blocks.nonzero[i] & band
        )
    return out


cdef uint32_t* put_refining_band(
    ScanWriter* scan, const Blocks* blocks, int offset, int count, uint32_t* tokens, uint32_t* out
) noexcept nogil:
    cdef uint64_t band = band_mask(scan.first, scan.last)
    cdef Py_ssize_t i
    for i in range(offset, offset + count):
        out = put_refining_ac(
            scan, tokens, out, AC_SLOTS, blocks.coefficients + 64 * i, blocks.nonzero[i] & band
        )
    return out


cdef uint32_t* put_units(
    ScanWriter* scan, const Blocks* components, int offset, int count,
    uint32_t* tokens, uint32_t* out,
) noexcept nogil:
    """Scans with DC coefficients or with several components. None refines AC coefficients."""
    cdef uint64_t band = band_mask(scan.first, scan.last) if scan.has_ac else 0, mask
    cdef const UnitBlock* place
    cdef const int32_t* quantised
    cdef uint32_t table
    cdef int unit, i, index
    for unit in range(count):
        for i in range(scan.block_count):
            place = &scan.blocks[i]
            index = offset + place.offset + unit * place.step
            quantised = components[place.component].coefficients + 64 * index
            table = 256 if place.component != scan.blocks[0].component else 0
            if scan.has_dc:
                out = put_dc(scan, out, place.component, table, quantised[0])
            if band:
                mask = components[place.component].nonzero[index] & band
                out = put_first_ac(scan, tokens, out, table + AC_SLOTS, quantised, mask)
    return out
