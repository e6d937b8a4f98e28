# One codestream, decoded tile by tile into planes at full resolution.

cdef enum:
    PLANE_MARGIN = 8  # on both sides of a row, for the samples that upsampling repeats

cdef struct Plane:
    int32_t* samples
    int32_t* upsampled  # one row of a tile
    int32_t steps[64]
    Py_ssize_t stride
    int width, height  # in samples
    int x_factor, y_factor


@cython.final
cdef class LayerDecoder(Layout):
    """A cursor through a `codestream.reader.Layer`. It only moves forward, in one thread."""

    cdef object layer
    cdef str name
    cdef Plane planes[3]
    cdef Transform transform
    cdef Scan* scans
    cdef Chain* chains  # if the scans are dense
    cdef int scan_count
    cdef int entry_period  # all scans restart together once in this many MCU rows
    cdef int mcu_row, mcu_column  # the next MCU that the scans hold
    cdef int left, count  # the columns of the current tile
    cdef int precision, fraction

    def __cinit__(self, layer):
        cdef Plane* plane
        cdef int c, k
        self.lay_out(layer.frame)
        self.layer = layer
        self.name = layer.name
        self.precision, self.fraction = layer.precision, layer.fraction
        self.transform = Transform(
            layer.transform, self.fraction, 1 << (self.precision - 1), layer.shaping
        )
        for c in range(self.components):
            plane = &self.planes[c]
            plane.x_factor = self.mcu_width // (8 * self.blocks[c].h)
            plane.y_factor = self.mcu_height // (8 * self.blocks[c].v)
            plane.width = ceil_div(self.width, plane.x_factor)
            plane.height = ceil_div(self.height, plane.y_factor)
            plane.stride = 8 * self.blocks[c].stride + 2 * PLANE_MARGIN
            # Two rows of MCUs, since upsampling looks one row up or down.
            k = 8 if self.tiled else 16 * self.blocks[c].v
            plane.upsampled = <int32_t*>self.memory.zeros(4 * (TILE + k * plane.stride))
            plane.samples = plane.upsampled + TILE + PLANE_MARGIN
            steps = layer.quantisation_tables[c]
            for k in range(64):
                plane.steps[BY_COLUMNS[k]] = steps[k]
        self.scan_count = len(layer.scans)
        self.scans = <Scan*>self.memory.zeros(self.scan_count * sizeof(Scan))
        for k in range(self.scan_count):
            prepare_scan(&self.scans[k], layer.scans[k], self.blocks, self.mcus_per_row)
        self.entry_period = layer.entry_period
        if is_dense(layer):
            self.prepare_chains()

    cdef int prepare_chains(self) except -1:
        cdef Shortcuts* tables = <Shortcuts*>self.memory.zeros(3 * sizeof(Shortcuts))
        cdef Chain* chain
        self.chains = <Chain*>self.memory.zeros(3 * sizeof(Chain))
        for c in range(3):
            chain = &self.chains[c]
            chain.table = self.scans[c].blocks[0].ac
            chain.origin = <uintptr_t>self.scans[c].window.bytes
            chain.shortcuts = chain.own = tables[c]
            fill_shortcuts(tables[c], chain.table)
        return 0

    cdef Status load_tile(self, int top, int left) noexcept nogil:
        """Make rows top..top + 7 available from column `left`, a multiple of TILE."""
        cdef Status status = OK
        cdef int mcu_row = top // self.mcu_height
        cdef int context = self.mcu_height > 8
        self.left, self.count = left, min(TILE, self.width - left)
        if self.tiled:
            status = self.skip_to(mcu_row, left // 8)
            return self.decode_mcus(True) if status == OK else status
        status = self.skip_to(max(top - context, 0) // self.mcu_height, 0)
        mcu_row = min((top + 7 + context) // self.mcu_height, self.mcu_rows - 1)
        while status == OK and self.mcu_row <= mcu_row:
            status = self.decode_mcus(True)
        return status

    cdef Status skip_to(self, int mcu_row, int mcu_column) noexcept nogil:
        """Jump over whole restart intervals, then read on without transforming."""
        cdef int entry = mcu_row - mcu_row % self.entry_period, i
        cdef Status status = OK
        cdef Scan* scan
        if entry > self.mcu_row:
            self.mcu_row, self.mcu_column = entry, 0
            for i in range(self.scan_count):
                scan = &self.scans[i]
                scan.next_interval = entry * scan.units_per_row // scan.interval
                scan.units_left = 0
        while status == OK and (
            self.mcu_row < mcu_row or self.mcu_row == mcu_row and self.mcu_column < mcu_column
        ):
            status = self.decode_mcus(False)
        return status

    cdef Status decode_mcus(self, bint wanted) noexcept nogil:
        cdef int count = min(self.mcus_in_hand, self.mcus_per_row - self.mcu_column)
        cdef Status status = (
            self.read_dense_scans(count) if self.chains != NULL else self.read_scans(count, wanted)
        )
        self.mcu_column += count
        if self.mcu_column == self.mcus_per_row:
            self.mcu_row, self.mcu_column = self.mcu_row + 1, 0
        return status

    cdef Status read_scans(self, int count, bint wanted) noexcept nogil:
        cdef Status status
        cdef Blocks* blocks
        cdef int i
        for i in range(self.scan_count):
            status = advance_scan(&self.scans[i], self.blocks, self.mcu_row, self.mcu_column, count)
            if status != OK:
                return status
        for i in range(self.components):
            blocks = &self.blocks[i]
            if wanted:
                self.transform_component(i, count)
            else:
                memset(blocks.coefficients, 0, (256 + 8) * blocks.stride * blocks.v)
        return OK

    cdef Status read_dense_scans(self, int count) noexcept nogil:
        cdef vint values[3][BLOCK_VECTORS]
        cdef Py_ssize_t stride = self.planes[0].stride // LANES
        cdef Status status
        cdef vint* out
        cdef int32_t step, offset = self.transform.level_shift
        cdef int block, c, i
        for block in range(count):
            for c in range(3):
                if begin_dense_block(&self.scans[c], &self.chains[c]) != OK:
                    return OUT_OF_DATA
            read_dense_blocks(self.chains, <int32_t*>values)
            for c in range(3):
                status = end_dense_block(&self.scans[c], &self.chains[c])
                if rarely(status != OK):
                    return status
                out = <vint*>(self.planes[c].samples + 8 * block)
                step = self.planes[c].steps[63] << self.fraction
                for i in range(BLOCK_VECTORS):
                    out[i // ROW_VECTORS * stride + i % ROW_VECTORS] = values[c][i] * step + offset
        return OK

    cdef void transform_component(self, int c, int mcu_count) noexcept nogil:
        cdef Blocks* blocks = &self.blocks[c]
        cdef Plane* plane = &self.planes[c]
        cdef int32_t* samples
        cdef int row, y
        for row in range(blocks.v):
            samples = self.stored_row(c, 8 * (self.mcu_row * blocks.v + row))
            inverse_transform_row(
                blocks.coefficients + 64 * row * blocks.stride,
                blocks.nonzero + row * blocks.stride,
                mcu_count * blocks.h, plane.steps, samples, plane.stride, self.transform,
            )
            if plane.x_factor > 1:
                for y in range(8):
                    (samples - 1)[0] = samples[0]
                    samples[plane.width] = samples[plane.width - 1]
                    samples += plane.stride

    cdef inline int32_t* stored_row(self, int c, int y) noexcept nogil:
        cdef int row = y & 7 if self.tiled else y % (16 * self.blocks[c].v)
        return self.planes[c].samples + row * self.planes[c].stride

    cdef const vint* row(self, int c, int y) noexcept nogil:
        """Row `y` of the image in the current tile, with its fractional bits."""
        cdef Plane* plane = &self.planes[c]
        cdef RowPair rows
        cdef int source, phase
        if self.tiled:
            return <const vint*>self.stored_row(c, y)
        if plane.x_factor == plane.y_factor == 1:
            return <const vint*>(self.stored_row(c, y) + self.left)
        source, phase = y // plane.y_factor, y % plane.y_factor
        rows.near = self.stored_row(c, source)
        source += neighbour_side(plane.y_factor, phase)
        rows.far = self.stored_row(c, min(max(source, 0), plane.height - 1))
        weigh_rows(&rows, plane.y_factor, phase)
        upsample_row(rows, plane.x_factor, self.left, self.count, plane.upsampled)
        return <const vint*>plane.upsampled
