# From tokens to bytes: counting symbols, making optimal Huffman tables, and writing the bits.

cdef enum:
    PAIR_BATCH = 128
    TOKEN_BATCH = 2 * PAIR_BATCH


@cython.final
cdef class Tokens:
    """The tokens of one restart interval, for each scan of a layer."""

    cdef TokenList* lists
    cdef int scan_count

    def __cinit__(self, int scan_count):
        self.lists = <TokenList*>calloc(scan_count, sizeof(TokenList))
        if self.lists == NULL:
            raise MemoryError
        self.scan_count = scan_count

    def __dealloc__(self):
        for i in range(self.scan_count):
            free(self.lists[i].tokens)
        free(self.lists)

    def count(self):
        """How often each scan has each symbol; in the last column, its number of raw bits."""
        result = np.zeros((self.scan_count, SYMBOLS), np.int64)
        cdef int64_t[:, ::1] counts = result
        cdef int scan
        with nogil:
            for scan in range(self.scan_count):
                count_symbols(self.lists[scan], &counts[scan, 0])
        return result

    def write(self, const uint32_t[:, ::1] codes):
        """Each scan's entropy-coded bytes. An entry of `codes` is code << 8 | length."""
        cdef Py_ssize_t longest = 0, length
        cdef int scan
        if codes.shape[0] != self.scan_count or codes.shape[1] != SYMBOLS:
            raise ValueError("the codes do not fit the scans")
        for scan in range(self.scan_count):
            longest = max(longest, self.lists[scan].length)
        # A token has at most 32 bits and a store writes 8 bytes; stuffing at most doubles that.
        cdef uint8_t[::1] scratch = np.empty(3 * (4 * longest + 16), np.uint8)
        cdef uint8_t* stuffed = &scratch[4 * longest + 16]
        result = []
        for scan in range(self.scan_count):
            with nogil:
                length = write_bits(self.lists[scan], &codes[scan, 0], &scratch[0])
                length = stuff(&scratch[0], length, stuffed)
            result.append(PyBytes_FromStringAndSize(<char*>stuffed, length))
        return result


cdef void count_symbols(TokenList source, int64_t* counts) noexcept nogil:
    cdef int64_t raw_bits = 0
    cdef Py_ssize_t i
    for i in range(source.length):
        counts[source.tokens[i] >> 21] += 1
        raw_bits += (source.tokens[i] >> 16) & 31
    counts[<int>NO_SYMBOL] = raw_bits


cdef inline void look_up_codes(
    const uint32_t* tokens, int count, const uint32_t* codes, vint* words, vint* lengths
) noexcept nogil:
    """Each token's code followed by its raw bits, and their length. Whole vectors are read."""
    cdef vint item, code, raw_count
    cdef int i
    for i in range(vectors_for(count)):
        item = (<const vint*>tokens)[i]
        code = gather(codes, (item >> 21) & 0x7FF)
        raw_count = (item >> 16) & 31
        words[i] = (code >> 8) << raw_count | item & 0xFFFF
        lengths[i] = (code & 31) + raw_count


cdef inline uint8_t* flush(
    uint8_t* out, uint64_t held, uint64_t* count, uint64_t added
) noexcept nogil:
    """Writes the whole bytes among the low bits of `held`, and leaves the count of the others."""
    cdef uint64_t total = count[0] + added
    store_big_endian(out, held << (-total & 63))
    count[0] = total & 7
    return out + (total >> 3)


cdef Py_ssize_t write_bits(TokenList source, const uint32_t* codes, uint8_t* start) noexcept nogil:
    """Four tokens go out at once, unless they are too long for that."""
    cdef uint8_t* out = start
    cdef uint64_t held = 0, count = 0, first, second
    cdef uint32_t words[TOKEN_BATCH]
    cdef uint32_t lengths[TOKEN_BATCH]
    cdef uint64_t pairs[PAIR_BATCH]
    cdef uint64_t pair_lengths[PAIR_BATCH]
    cdef Py_ssize_t done, size, i, j
    for i in range(8 if source.length else 0):  # empty tokens, for which `tokenise` leaves room
        source.tokens[source.length + i] = token(NO_SYMBOL, 0, 0)
    for done in range((source.length + TOKEN_BATCH - 1) // TOKEN_BATCH):
        size = min(source.length - done * TOKEN_BATCH + 7, TOKEN_BATCH) & ~7
        look_up_codes(source.tokens + done * TOKEN_BATCH, size, codes, <vint*>words, <vint*>lengths)
        for i in range(size // 2):
            second = lengths[2 * i + 1]
            pairs[i] = <uint64_t>words[2 * i] << second | words[2 * i + 1]
            pair_lengths[i] = lengths[2 * i] + second
        for i in range(0, size // 2, 2):
            first, second = pair_lengths[i], pair_lengths[i + 1]
            if rarely(first + second > 56):
                for j in range(2 * i, 2 * i + 4):
                    held = held << lengths[j] | words[j]
                    out = flush(out, held, &count, lengths[j])
            else:
                held = (held << first | pairs[i]) << second | pairs[i + 1]
                out = flush(out, held, &count, first + second)
    if count:
        out[0] |= 0xFF >> count
        out += 1
    return out - start


cdef Py_ssize_t stuff(const uint8_t* data, Py_ssize_t length, uint8_t* start) noexcept nogil:
    cdef const uint8_t* end = data + length
    cdef const uint8_t* ff
    cdef uint8_t* out = start
    while data < end:
        ff = <const uint8_t*>memchr(data, 0xFF, end - data)
        length = end - data if ff == NULL else ff - data + 1
        memcpy(out, data, length)
        data += length
        out += length
        out[0] = 0
        out += ff != NULL
    return out - start


def join(list fragments not None):
    """Like `bytes.join`, but on large pages: most of its time goes to touching fresh memory."""
    cdef Py_ssize_t size = sum([len(fragment) for fragment in fragments]), done = 0
    cdef const uint8_t[::1] part
    if size < 1 << 22:
        return b"".join(fragments)
    result = PyBytes_FromStringAndSize(NULL, size)
    cdef char* out = PyBytes_AsString(result)
    prefer_large_pages(out, size)
    for part in fragments:
        if not 0 <= part.shape[0] <= size - done:
            raise ValueError("a fragment is not of bytes")
        if part.shape[0]:
            memcpy(out + done, &part[0], part.shape[0])
        done += part.shape[0]
    return result


def make_huffman_table(const int64_t[::1] counts, uint32_t[::1] codes):
    """The DHT definition of the best code for 256 `counts`, and the bits that it spends on them.

    `codes` receives the entries for `Tokens.write`.
    """
    cdef uint8_t symbols[256]  # those in use, the most frequent first
    cdef int lengths[258]
    cdef int used = 0, symbol, place, length, _
    cdef uint32_t code = 0
    cdef int64_t bits = 0
    if counts.shape[0] != 256 or codes.shape[0] != 256:
        raise ValueError("a Huffman table has 256 symbols")
    for symbol in range(256):
        if counts[symbol] > 0:
            place = used
            while place and counts[symbols[place - 1]] < counts[symbol]:
                symbols[place] = symbols[place - 1]
                place -= 1
            symbols[place] = symbol
            used += 1
    if used == 0:
        return b"", 0
    count_code_lengths(&counts[0], symbols, used, lengths)
    place = 0
    for length in range(1, 17):
        for _ in range(lengths[length]):
            codes[symbols[place]] = code << 8 | length
            bits += length * counts[symbols[place]]
            code += 1
            place += 1
        code <<= 1
    return bytes([lengths[length] for length in range(1, 17)]) + symbols[:used], bits


cdef void count_code_lengths(
    const int64_t* counts, const uint8_t* symbols, int used, int* lengths
) noexcept nogil:
    """How many codes have each length: Huffman's method, then T.81 K.2 for the limit of 16 bits.

    A spare symbol takes the code of all ones, which JPEG does not allow.
    """
    cdef int64_t weights[513]  # leaves by rising weight, then the inner nodes as they are made
    cdef int parents[513]
    cdef int leaves = used + 1, leaf = 0, inner = leaves, node, child, length, shorter, _
    weights[0] = 0
    for node in range(used):
        weights[used - node] = counts[symbols[node]]
    for node in range(leaves, 2 * leaves - 1):
        weights[node] = 0
        for _ in range(2):
            if leaf < leaves and (inner == node or weights[leaf] <= weights[inner]):
                child, leaf = leaf, leaf + 1
            else:
                child, inner = inner, inner + 1
            weights[node] += weights[child]
            parents[child] = node
    memset(lengths, 0, 258 * sizeof(int))
    weights[2 * leaves - 2] = 0  # from here on, depths
    for node in range(2 * leaves - 3, -1, -1):
        weights[node] = weights[parents[node]] + 1
        lengths[weights[node]] += node < leaves
    for length in range(257, 16, -1):
        while lengths[length]:
            shorter = length - 2
            while lengths[shorter] == 0:
                shorter -= 1
            lengths[length] -= 2
            lengths[length - 1] += 1
            lengths[shorter + 1] += 2
            lengths[shorter] -= 1
    length = 16
    while lengths[length] == 0:
        length -= 1
    lengths[length] -= 1
