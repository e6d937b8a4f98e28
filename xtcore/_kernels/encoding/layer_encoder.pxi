# One codestream, from a source's planes to the tokens of all its scans, tile by tile.


@cython.final
cdef class LayerEncoder(Layout):
    """Encodes bands of a `coding.layers.LayerPlan`, going down the image; serves one thread."""

    cdef TileSource source
    cdef Quantiser* quantisers
    cdef ScanWriter* scans
    cdef int scan_count, transform
    cdef int32_t level_shift
    cdef float* planes  # three of the MCUs in hand, at full resolution until they are subsampled
    cdef float* weights  # likewise, but one for each block
    cdef Py_ssize_t stride, plane_size
    cdef float to_rgb[9]
    cdef float luminance[3]

    def __cinit__(self, plan, TileSource source not None):
        self.lay_out(plan.frame)
        if (self.width, self.height, self.components) != (
            source.samples.width, source.samples.height, source.components
        ) or max(self.mcu_width, self.mcu_height) > 16:
            raise ValueError("the frame does not fit the source")
        self.source, self.transform, self.to_rgb = source, plan.transform, plan.to_rgb
        sensitivity = plan.sensitivity
        self.luminance = sensitivity.luminance
        source.masking = Masking(
            sensitivity.by_texture, sensitivity.least, sensitivity.dim_below, sensitivity.dim_power
        )
        self.level_shift = 1 << (plan.frame.precision + plan.hidden_bits - 1)
        self.stride = self.mcus_in_hand * self.mcu_width
        self.plane_size = self.stride * self.mcu_height
        self.planes = <float*>self.memory.zeros(12 * self.plane_size)
        self.weights = <float*>self.memory.zeros(12 * self.plane_size // 64)
        self.quantisers = <Quantiser*>self.memory.zeros(3 * sizeof(Quantiser))
        for c in range(self.components):
            self.prepare_quantiser(&self.quantisers[c], plan, c)
        self.scan_count = len(plan.scans)
        self.scans = <ScanWriter*>self.memory.zeros(self.scan_count * sizeof(ScanWriter))
        for i in range(self.scan_count):
            header, shift = plan.scans[i]
            self.prepare_scan(&self.scans[i], header, shift, plan.frame)

    cdef int prepare_quantiser(self, Quantiser* quantiser, plan, int c) except -1:
        cdef float step
        cdef int k
        steps, emphasis = plan.quantisation_tables[c], plan.sensitivity.emphasis[c].tolist()
        for k in range(64):
            step = (<float*>quantiser.steps)[k] = steps[k]
            (<float*>quantiser.inverse_steps)[k] = 1 / step
            (<float*>quantiser.squares)[k] = step * step * <float>emphasis[k]
            (<float*>quantiser.emphasis)[k] = emphasis[k]
        quantiser.limit = 8 * self.level_shift - 1  # what the frame's precision allows
        quantiser.method = plan.quantiser
        quantiser.typical_rates = plan.typical_rates._asdict()
        if quantiser.method >= RUNS:
            memcpy(quantiser.rates, self.memory.table(plan.rates[c].ravel(), 1024), 4096)
            for k in range(128):
                quantiser.run_rates[k] = quantiser.rates[1][min(k, 63)]
        return 0

    cdef int prepare_scan(self, ScanWriter* scan, header, int shift, frame) except -1:
        scan.refines = header.high_bit > 0
        scan.has_dc, scan.has_ac = header.has_dc(frame), header.has_ac(frame)
        scan.first, scan.last, scan.shift = header.first + scan.has_dc, header.last, shift
        scan.zero_size = header.zero_size(frame)
        scan.block_count = lay_out_unit(scan.blocks, self.blocks, header.components)
        return 0

    @property
    def out_of_range(self):
        """Whether a sample or a coefficient could not be coded; the tokens are then useless."""
        return self.source.out_of_range or any(
            [self.scans[i].out_of_range for i in range(self.scan_count)]
        )

    def encode_band(self, int top, int bottom):
        """The tokens of one restart interval: the rows of MCUs that start in top..bottom - 1."""
        cdef Tokens tokens = Tokens(self.scan_count)
        cdef Status status = OK
        cdef bint stored = True
        cdef int mcu_row, part, first, count, i
        with nogil:
            for i in range(self.components):
                self.quantisers[i].previous_dc = 0
            for mcu_row in range(
                top // self.mcu_height, min(ceil_div(bottom, self.mcu_height), self.mcu_rows)
            ):
                for part in range(ceil_div(self.mcus_per_row, self.mcus_in_hand)):
                    first = part * self.mcus_in_hand
                    count = min(self.mcus_in_hand, self.mcus_per_row - first)
                    if status == OK and stored:
                        status = self.fill_planes(mcu_row, first, count)
                        self.transform_mcus(count)
                        stored = self.tokenise_mcus(tokens.lists, mcu_row, first, count)
            for i in range(self.scan_count):
                close_eob_run(&self.scans[i], tokens.lists[i].tokens)
                self.scans[i].expected_tokens = tokens.lists[i].length * 5 // 4
                memset(self.scans[i].predictions, 0, 12)
        if not stored:
            raise MemoryError
        raise_for(status, "base")
        return tokens

    cdef Status fill_planes(self, int mcu_row, int first_mcu, int count) noexcept nogil:
        cdef int top = mcu_row * self.mcu_height, left = first_mcu * self.mcu_width
        cdef int rows = min(self.mcu_height, self.height - top)
        cdef int columns = min(count * self.mcu_width, self.width - left)
        cdef int block_row, tile, y, c
        cdef vfloat* planes[3]
        cdef Status status
        memset(self.weights, 0, 12 * self.plane_size // 64)
        for block_row in range(ceil_div(rows, 8)):
            for tile in range(ceil_div(columns, TILE)):
                status = self.source.load_tile(top + 8 * block_row, left + tile * TILE)
                if status != OK:
                    return status
                for y in range(8 * block_row, min(8 * block_row + 8, rows)):
                    for c in range(self.components):
                        planes[c] = <vfloat*>(self.plane(c) + y * self.stride + tile * TILE)
                    self.source.fill_row(top + y, planes)
                if self.quantisers[0].method != ROUND:
                    self.collect_weights(block_row, tile * TILE // 8, min(8, rows - 8 * block_row))
        for c in range(self.components):
            self.pad_plane(self.plane(c), rows, columns, count * self.mcu_width)
        return OK

    cdef inline float* plane(self, int c) noexcept nogil:
        return self.planes + c * self.plane_size

    cdef inline float* weight(self, int c, int row, int column) noexcept nogil:
        return self.weights + (c * self.plane_size // 8 + row * self.stride) // 8 + column

    cdef void collect_weights(self, int block_row, int first_block, int rows) noexcept nogil:
        cdef const float* w
        cdef float scale = <float>1 / (8 * rows)
        cdef int c, block
        for c in range(self.components):
            for block in range(self.source.vectors // ROW_VECTORS):
                w = <const float*>self.source.weights.c[c] + 8 * block
                self.weight(c, block_row, first_block + block)[0] = scale * (
                    ((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7]))
                )

    cdef void pad_plane(self, float* plane, int rows, int columns, int width) noexcept nogil:
        cdef int x, y
        for y in range(rows if columns < width else 0):
            for x in range(columns, width):
                plane[y * self.stride + x] = plane[y * self.stride + columns - 1]
        for y in range(rows, self.mcu_height):
            memcpy(plane + y * self.stride, plane + (rows - 1) * self.stride, 4 * width)

    cdef void transform_mcus(self, int count) noexcept nogil:
        cdef int c, i
        if self.transform != FIXED_POINT:
            for c in range(self.components):
                self.transform_exactly(c, count)
        elif self.tiled and self.components == 3 and self.quantisers[0].method >= RUNS:
            for i in range(count):
                self.quantise_together(i)
        else:
            for c in range(self.components):
                self.quantise_alone(c, count)

    cdef void transform_exactly(self, int c, int count) noexcept nogil:
        cdef vint* quantised
        cdef const vfloat* samples
        cdef int i
        for i in range(count):
            samples = <vfloat*>(self.plane(c) + 8 * i)
            quantised = <vint*>(self.blocks[c].coefficients + 64 * i)
            if self.transform == LIFTING:
                forward_lifting(samples, self.stride // LANES, self.level_shift, quantised)
            else:
                forward_bypass(samples, self.stride // LANES, quantised)
            self.blocks[c].nonzero[i] = nonzero_mask(quantised)

    cdef void quantise_together(self, int block) noexcept nogil:
        cdef vfloat values[3][BLOCK_VECTORS]
        cdef float weights[3]
        cdef vint* quantised
        cdef vfloat error
        cdef int c, other, i
        # No channel counts for less than a hundredth of the three, or the others' errors would
        # all be pushed into it.
        cdef float least = <float>1e-20
        for c in range(3):
            forward_dct(<vfloat*>(self.plane(c) + 8 * block), self.stride // LANES, values[c])
            least += <float>0.01 * self.weight(c, 0, block)[0]
        for c in range(3):
            weights[c] = max(self.weight(c, 0, block)[0], least)
        cdef Metric metric = decompose(self.to_rgb, weights, self.luminance)
        cdef float unmasked = unmasked_share(
            &self.source.masking, self.plane(0) + 8 * block, self.stride,
            self.component_weight(0, 0, block),
        )
        for c in range(2, -1, -1):
            quantised = <vint*>(self.blocks[c].coefficients + 64 * block)
            self.blocks[c].nonzero[block] = quantise(
                values[c], &self.quantisers[c], metric.weights[c], unmasked, quantised
            )
            for i in range(BLOCK_VECTORS if c else 0):
                error = to_float(quantised[i]) * self.quantisers[c].steps[i] - values[c][i]
                for other in range(c):
                    values[other][i] -= error * metric.feedback[other][c]

    cdef void quantise_alone(self, int c, int mcu_count) noexcept nogil:
        cdef Blocks* blocks = &self.blocks[c]
        cdef int x_factor = self.mcu_width // (8 * blocks.h)
        cdef int y_factor = self.mcu_height // (8 * blocks.v), row, column, index
        cdef vfloat values[BLOCK_VECTORS]
        cdef const float* samples
        cdef float weight, unmasked = 1
        if x_factor * y_factor > 1:
            downsample(
                self.plane(c), self.stride, 8 * mcu_count * blocks.h, 8 * blocks.v,
                x_factor, y_factor,
            )
        for row in range(blocks.v):
            for column in range(mcu_count * blocks.h):
                index = row * blocks.stride + column
                samples = self.plane(c) + 8 * (row * self.stride + column)
                forward_dct(<const vfloat*>samples, self.stride // LANES, values)
                weight = self.component_weight(c, row * y_factor, column * x_factor)
                if c == 0:
                    unmasked = unmasked_share(&self.source.masking, samples, self.stride, weight)
                    weight *= 1 + self.luminance_gain()
                blocks.nonzero[index] = quantise(
                    values, &self.quantisers[c], weight * x_factor * y_factor, unmasked,
                    <vint*>(blocks.coefficients + 64 * index),
                )

    cdef inline float luminance_gain(self) noexcept nogil:
        """What `decompose` adds to the weight of the luma of grey, as a share of it."""
        cdef float total = self.luminance[0] + self.luminance[1] + self.luminance[2]
        return total * total / 3

    cdef inline float component_weight(self, int c, int row, int column) noexcept nogil:
        cdef float total = 0, factor
        cdef int k
        for k in range(self.components):
            factor = self.to_rgb[3 * k + c]
            total += factor * factor * self.weight(k, row, column)[0]
        return total

    cdef bint tokenise_mcus(
        self, TokenList* lists, int mcu_row, int first_mcu, int mcu_count
    ) noexcept nogil:
        cdef ScanWriter* scan
        cdef Extent extent
        cdef int i, row
        for i in range(self.scan_count):
            scan = &self.scans[i]
            extent = scan_extent(
                self.blocks, scan.blocks, scan.block_count, mcu_row, first_mcu, mcu_count
            )
            for row in range(extent.rows):
                if not tokenise(scan, self.blocks, row * extent.stride, extent.count, lists + i):
                    return False
        return True
