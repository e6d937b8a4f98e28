# How a frame divides into MCUs and blocks, and a scan visits them, for both directions.

cpdef enum ZeroSize:  # what the Huffman symbols r:0 mean in a scan, for r from 1 to 14
    FORBIDDEN
    END_OF_BAND_RUN
    MOST_NEGATIVE  # bypass: 1:0 announces -32768
    LARGE_VALUE  # large-range scans: r:0 announces 15 + r bits

cdef enum:
    MAX_UNIT_BLOCKS = 48  # three components of 4 by 4 blocks

cdef struct Blocks:  # the coefficients of one component, for the MCUs in hand
    int32_t* coefficients  # 64 a block: by columns to decode, in zigzag order to encode
    uint64_t* nonzero  # a word a block, with a bit for each zigzag position
    int stride  # blocks in a row
    int h, v  # blocks in an MCU
    int columns, rows  # blocks that hold samples

cdef struct UnitBlock:  # one block of a scan's MCU
    int component, offset, step  # its index in `Blocks` is offset + step * MCU number
    const Huffman* dc
    const Huffman* ac

cdef struct Extent:  # a scan's share of some MCUs of the frame
    int rows, count  # of its own MCUs
    int stride  # in blocks, from row to row


cdef inline Extent scan_extent(
    const Blocks* components, const UnitBlock* unit, int unit_blocks,
    int mcu_row, int first_mcu, int mcu_count,
) noexcept nogil:
    cdef const Blocks* only = &components[unit.component]
    if unit_blocks > 1:
        return Extent(1, mcu_count, 0)
    return Extent(  # not interleaved: no blocks beyond the component's samples
        min(only.v, only.rows - mcu_row * only.v),
        min(mcu_count * only.h, only.columns - first_mcu * only.h),
        only.stride,
    )


cdef int lay_out_unit(UnitBlock* blocks, const Blocks* components, members) except -1:
    """List the blocks of an MCU of a scan over the components `members`; returns their number."""
    cdef int count = 0, c, x, y
    if len(members) == 1:
        blocks[0] = UnitBlock(members[0], 0, 1, NULL, NULL)
        return 1
    for c in members:
        for y in range(components[c].v):
            for x in range(components[c].h):
                blocks[count] = UnitBlock(
                    c, y * components[c].stride + x, components[c].h, NULL, NULL
                )
                count += 1
    return count


cdef class Layout:
    """The geometry of a frame, and the coefficients of the MCUs in hand.

    With one block of each component to an MCU, that is a tile. Otherwise scans disagree about
    the order of blocks, and it is a whole row of MCUs.
    """

    cdef Memory memory
    cdef Blocks blocks[3]
    cdef int width, height, components
    cdef int mcu_width, mcu_height, mcus_per_row, mcu_rows, mcus_in_hand
    cdef bint tiled

    cdef int lay_out(self, frame) except -1:
        cdef Blocks* blocks
        cdef int c, h_max, v_max
        self.memory = Memory()
        self.width, self.height = frame.width, frame.height
        self.components = len(frame.sampling)
        if not (1 <= self.components <= 3 and 0 < self.width < 65536 and 0 < self.height < 65536):
            raise ValueError("the frame is out of range")
        h_max, v_max = frame.largest_sampling
        self.mcu_width, self.mcu_height = 8 * h_max, 8 * v_max
        self.mcus_per_row = ceil_div(self.width, self.mcu_width)
        self.mcu_rows = ceil_div(self.height, self.mcu_height)
        self.tiled = h_max == v_max == 1
        self.mcus_in_hand = min(TILE // 8, self.mcus_per_row) if self.tiled else self.mcus_per_row
        for c in range(self.components):
            blocks = &self.blocks[c]
            blocks.h, blocks.v = frame.sampling[c]
            blocks.stride = self.mcus_in_hand * blocks.h
            blocks.columns = ceil_div(self.width * blocks.h, self.mcu_width)
            blocks.rows = ceil_div(self.height * blocks.v, self.mcu_height)
            blocks.coefficients = <int32_t*>self.memory.zeros(
                (256 + 8) * blocks.stride * blocks.v
            )
            blocks.nonzero = <uint64_t*>(blocks.coefficients + 64 * blocks.stride * blocks.v)
        return 0
