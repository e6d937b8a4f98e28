# All kernels. `_baseline.pyx` and `_avx2.pyx` compile this one source for two instruction sets.

include "common.pxi"
include "floats.pxi"
include "lifting.pxi"

include "stream.pxi"
include "bit_reader.pxi"
include "scan_decoder.pxi"
include "inverse_dct.pxi"
include "upsampling.pxi"
include "layer_decoder.pxi"
include "prediction.pxi"
include "integer_merging.pxi"
include "float_merging.pxi"
include "output.pxi"
