# Choosing a block's quantised coefficients so that bits plus weighted squared error are least.

cpdef enum Rounding:
    ROUND
    DEAD_ZONE  # each coefficient by itself, at a typical rate
    RUNS  # each weak coefficient, at the rate of the runs around it
    TRELLIS  # the cheapest chain of runs through the block

cdef struct TypicalRates:  # in bits; `planning.constants.TypicalRates` explains them
    float alone, in_a_run, smaller_size, weak, fairly_weak, smaller_dc

cdef struct Quantiser:  # of one component; all is in zigzag order
    vfloat steps[BLOCK_VECTORS]
    vfloat inverse_steps[BLOCK_VECTORS]
    vfloat emphasis[BLOCK_VECTORS]  # how much an error at each position counts
    vfloat squares[BLOCK_VECTORS]  # of the steps, times that
    float rates[16][64]  # bits of a coefficient by size and run; [0][0] is the end of the block
    float run_rates[128]  # those of size 1; from 63 on, all the same
    TypicalRates typical_rates
    float limit  # of a quantised coefficient
    int32_t previous_dc
    int method

cdef struct Metric:
    # The weighted error of a colour block as three squares. Components are quantised last to
    # first, and each one's error moves the targets of those still to come, which cancel it.
    float weights[3]
    float feedback[3][3]


cdef Metric decompose(
    const float* to_rgb, const float* rgb_weights, const float* luminance
) noexcept nogil:
    """The LDL decomposition of to_rgb' diag(rgb_weights) to_rgb, plus the square of the error in
    luminance, to which each weighted channel adds its share.
    """
    cdef Metric metric
    memset(&metric, 0, sizeof(metric))
    cdef float gram[3][3]
    cdef float seen[3]
    cdef float share
    cdef int i, j, k
    seen[0] = seen[1] = seen[2] = 0
    for k in range(3):
        share = luminance[k] * sqrtf(rgb_weights[k])
        for i in range(3):
            seen[i] += share * to_rgb[3 * k + i]
    for i in range(3):
        for j in range(i, 3):
            gram[i][j] = seen[i] * seen[j]
            for k in range(3):
                gram[i][j] += to_rgb[3 * k + i] * to_rgb[3 * k + j] * rgb_weights[k]
    for i in range(3):
        metric.weights[i] = gram[i][i]
        for j in range(i + 1, 3):
            metric.feedback[i][j] = gram[i][j] / gram[i][i]
            for k in range(j, 3):
                gram[j][k] -= metric.feedback[i][j] * gram[i][k]
    # The error of component 1 is taken against its moved target, which holds part of 2's.
    metric.feedback[0][2] -= metric.feedback[0][1] * metric.feedback[1][2]
    return metric


cdef uint64_t quantise(
    const vfloat* values, Quantiser* quantiser, float weight, float unmasked, vint* quantised
) noexcept nogil:
    """Fill in `quantised`, and return the mask of those that are not zero.

    `unmasked` is the share of an error that texture leaves visible. It never hides the mean.
    """
    cdef vfloat gains[BLOCK_VECTORS]  # what each coefficient saves against zero, in bits
    cdef vfloat exact, rounded, lower, error_weight
    cdef vint wanted[BLOCK_VECTORS]
    cdef vint sign
    cdef uint64_t mask, dropped
    cdef float limit = quantiser.limit, ac_weight = weight * unmasked
    cdef TypicalRates typical_rates = quantiser.typical_rates
    cdef int i
    if quantiser.method == ROUND:
        for i in range(BLOCK_VECTORS):
            exact = fclip(values[i] * quantiser.inverse_steps[i], -limit, limit)
            quantised[i] = round_to_int(exact)
        return nonzero_mask(quantised)
    if quantiser.method == DEAD_ZONE:
        return quantise_each(values, quantiser, weight, ac_weight, quantised)
    for i in range(BLOCK_VECTORS):
        if i == BLOCK_VECTORS // 4 and is_empty_from(i, values, quantiser, ac_weight):
            clear_from(i, quantised, wanted, gains)
            break
        exact = vfmin(vfabs(values[i]) * quantiser.inverse_steps[i], fsplat(limit))
        error_weight = quantiser.squares[i] * ac_weight
        rounded = to_float(truncate_to_int(exact + <float>0.5))
        # Within a size all values cost the same; the largest of the size below saves a little.
        lower = vfmax(from_bits(bits_of(rounded) & 0x7F800000) - <float>1, fsplat(1))
        rounded = fchoose(
            fgreater(
                fsplat(typical_rates.smaller_size),
                error_weight * (rounded - lower) * (exact + exact - rounded - lower),
            )
            & fgreater(rounded, lower),
            lower, rounded,
        )
        gains[i] = error_weight * rounded * (exact + exact - rounded)
        wanted[i] = fgreater(gains[i], fsplat(typical_rates.in_a_run))
        sign = bits_of(values[i]) >> 31
        quantised[i] = ((truncate_to_int(rounded) ^ sign) - sign) & wanted[i]
    mask = block_signs(wanted) & ~(<uint64_t>1)
    if mask:
        if quantiser.method == RUNS:
            dropped = weak_between_runs(gains, mask, quantiser)
        else:
            dropped = mask & ~cheapest_chain(<int32_t*>quantised, <float*>gains, mask, quantiser)
        mask ^= dropped
        while dropped:
            (<int32_t*>quantised)[lowest_bit(dropped)] = 0
            dropped &= dropped - 1
    (<int32_t*>quantised)[0] = choose_dc(
        (<const float*>values)[0], quantiser, weight * (<float*>quantiser.emphasis)[0]
    )
    return mask


cdef inline bint is_empty_from(
    int first, const vfloat* values, const Quantiser* quantiser, float weight
) noexcept nogil:
    """Whether even an exact coefficient would gain too little. For chroma that is the rule."""
    cdef vfloat largest = fsplat(0)
    cdef int i
    for i in range(first, BLOCK_VECTORS):
        largest = vfmax(largest, values[i] * values[i] * quantiser.emphasis[i])
    cdef float least = quantiser.typical_rates.in_a_run * <float>0.999  # less a margin for rounding
    return not sign_bits(fgreater(largest * weight, fsplat(least)))


cdef inline void clear_from(int first, vint* quantised, vint* wanted, vfloat* gains) noexcept nogil:
    cdef int i
    for i in range(first, BLOCK_VECTORS):
        quantised[i] = splat(0)
        wanted[i] = splat(0)
        gains[i] = fsplat(0)


cdef inline uint64_t quantise_each(
    const vfloat* values, Quantiser* quantiser, float weight, float ac_weight, vint* quantised
) noexcept nogil:
    """The nearest value, if that saves more than a coefficient typically costs."""
    cdef vint wanted[BLOCK_VECTORS]
    cdef vfloat exact, rounded
    cdef float limit = quantiser.limit
    cdef float least = quantiser.typical_rates.alone / max(ac_weight, 1e-30)
    cdef int i
    for i in range(BLOCK_VECTORS):
        exact = fclip(values[i] * quantiser.inverse_steps[i], -limit, limit)
        rounded = exact + <float>12582912 - <float>12582912
        wanted[i] = fgreater(
            quantiser.squares[i] * rounded * (exact + exact - rounded), fsplat(least)
        )
        quantised[i] = truncate_to_int(rounded) & wanted[i]
    (<int32_t*>quantised)[0] = choose_dc(
        (<const float*>values)[0], quantiser, weight * (<float*>quantiser.emphasis)[0]
    )
    return block_signs(wanted) & ~(<uint64_t>1)


cdef inline uint64_t nonzero_mask(const vint* quantised) noexcept nogil:
    return at_least(quantised, 1)


cdef inline uint64_t at_least(const vint* quantised, int32_t magnitude) noexcept nogil:
    cdef vint lacking[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        lacking[i] = magnitude - 1 - vabs(quantised[i])
    return block_signs(lacking)


cdef inline uint64_t below(const vfloat* values, float limit) noexcept nogil:
    cdef vint excess[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        excess[i] = bits_of(values[i] - limit)
    return block_signs(excess)


cdef inline int bit_length(int32_t value) noexcept nogil:
    """Of the magnitude."""
    return highest_bit(2 * <uint64_t>abs(value) + 1)


cdef inline uint64_t weak_between_runs(
    const vfloat* gains, uint64_t candidates, const Quantiser* quantiser
) noexcept nogil:
    """The candidates that save less than they cost, each judged as if its neighbours stayed."""
    cdef const float* rates = &quantiser.run_rates[0]
    cdef const float* gain = <const float*>gains
    cdef uint64_t chain = candidates | 1, weak, fairly_weak, dropped = 0
    cdef int k, before, after
    cdef float cost
    while chain > 1:  # from the end, where dropping one exposes the next
        k = highest_bit(chain)
        before = k - 1 - highest_bit(chain ^ bit(k))
        if gain[k] > rates[before] + (quantiser.rates[0][0] if before == k - 1 else 0):
            break
        chain ^= bit(k)
    if chain == 1:
        return candidates
    weak = below(gains, quantiser.typical_rates.weak)
    fairly_weak = below(gains, quantiser.typical_rates.fairly_weak)
    weak = (weak | fairly_weak & ~(chain << 1 | chain << 2)) & chain & candidates
    while weak:
        k = lowest_bit(weak)
        weak &= weak - 1
        before = k - 1 - highest_bit(chain & (bit(k) - 1))
        after = lowest_bit(chain >> k >> 1 | bit(63))
        cost = rates[before] + rates[after] - rates[before + after + 1]
        dropped |= <uint64_t>(gain[k] < cost) << k
    return dropped | candidates & ~chain


cdef inline uint64_t cheapest_chain(
    const int32_t* quantised, const float* gains, uint64_t candidates, const Quantiser* quantiser
) noexcept nogil:
    """The candidates that are worth their bits.

    A chain that ends earlier and costs more than another can hardly win, as longer runs are
    dearer. So only a short stack of chains with rising cost is kept, mostly just one.
    """
    cdef float costs[65]
    cdef uint64_t chains[65]  # bit 0 stands for the DC coefficient, where all chains start
    cdef const float* rates
    cdef uint64_t remaining = candidates, chain
    cdef float cost, other
    cdef int top = 0, k, i
    costs[0], chains[0] = 0, 1
    while remaining:
        k = lowest_bit(remaining)
        remaining &= remaining - 1
        rates = &quantiser.rates[min(bit_length(quantised[k]), 15)][k - 1]
        chain = chains[top]
        cost = costs[top] + (rates - highest_bit(chain))[0]
        for i in range(top):
            other = costs[i] + (rates - highest_bit(chains[i]))[0]
            chain = chains[i] if other < cost else chain
            cost = min(other, cost)
        cost -= gains[k]
        while top >= 0 and costs[top] >= cost:
            top -= 1
        top += 1
        costs[top], chains[top] = cost, chain | bit(k)
    chain, cost = chains[0], costs[0] + (quantiser.rates[0][0] if chains[0] > 1 else 0)
    if chains[top] >> 63 and costs[top] < cost:  # a full block needs no end
        chain = chains[top]
    elif cost > 0:  # an empty block joins a run of them, nearly for free
        chain = 1
    return chain


cdef inline int32_t choose_dc(float value, Quantiser* quantiser, float weight) noexcept nogil:
    """The nearest value, or one closer to the previous block's if that costs less than it saves."""
    cdef float step = (<float*>quantiser.steps)[0]
    cdef float exact = min(max(value / step, -quantiser.limit), quantiser.limit)
    cdef float distance = fabsf(exact - quantiser.previous_dc), error_weight = weight * step * step
    cdef int32_t difference = <int32_t>(distance + <float>0.5), lower
    cdef double cost
    while difference:
        lower = (1 << (bit_length(difference) - 1)) - 1
        cost = error_weight * (difference - lower) * (2 * distance - difference - lower)
        if cost > quantiser.typical_rates.smaller_dc:
            break
        difference = lower
    quantiser.previous_dc += difference if exact > quantiser.previous_dc else -difference
    return quantiser.previous_dc
