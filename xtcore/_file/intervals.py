"""Fetching the restart intervals that some rows need, by the index."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from itertools import accumulate, groupby

from .. import _kernels as kernels
from .._codec.codestream.reader import Layer, Scan, check_length
from .._codec.codestream.segments import RST0
from .._codec.container.checksums import BASE
from .._codec.container.file import ALPHA, COLOUR
from .._codec.container.index import FileIndex, IndexedScan
from ..errors import DecodeError
from .ranges import BoxRanges, Ranges

_KEPT_BYTES = 2**25  # an interval spans the image, so a region beside the last one reads nothing
_RESTART_MARKERS = b"".join(bytes((0xFF, RST0 + number)) for number in range(8))
# For each codestream: the type of its own box, and of those that refine it.
_BOXES = {
    role.layers[n]: (role.boxes[n] or BASE, role.boxes[n + 1])
    for role in (COLOUR, ALPHA)
    for n in (0, 2)
}


class _StoredScan:
    def __init__(self, stream: Ranges, start: int, indexed: IndexedScan) -> None:
        self.stream = stream
        self.stride = indexed.stride
        self.entries = indexed.entries
        self.starts = [*accumulate((length for length, _ in self.entries), initial=start)]

    def read(self, first: int, stop: int) -> Iterator[bytes]:
        """These entries, in one read."""
        starts = self.starts
        data = self.stream.read(starts[first], starts[stop] - starts[first])
        for number in range(first, stop):
            entry = data[starts[number] - starts[first] : starts[number + 1] - starts[first]]
            if kernels.crc32(entry) != self.entries[number][1]:
                raise DecodeError("a restart interval does not match its CRC in the index")
            yield entry


class IntervalReader:
    def __init__(self, file: Ranges, origin: int, index: FileIndex) -> None:
        self._scans: dict[str | None, list[_StoredScan]] = {}
        for kind, _, placement, scans in sorted(index.streams, key=lambda each: each.instance):
            is_base = kind == BASE
            stream = file if is_base else BoxRanges(file, origin, placement, None)
            position = origin if is_base else 0
            for scan in scans:
                stored = _StoredScan(stream, position + len(scan.headers), scan)
                self._scans.setdefault(kind, []).append(stored)
                position = stored.starts[-1]
        self._kept: OrderedDict[tuple[_StoredScan, int], bytes] = OrderedDict()
        self._kept_bytes = 0
        self._lock = threading.Lock()

    def read_all(self) -> None:
        """Nothing is kept, but each entry meets its CRC."""
        for scans in self._scans.values():
            for scan in scans:
                for number in range(len(scan.entries)):
                    next(scan.read(number, number + 1))

    def with_data(self, layer: Layer, top: int, bottom: int) -> Layer:
        """A layer of an outline, whose scans now hold these rows."""
        stored = [scan for kind in _BOXES[layer.name] for scan in self._scans.get(kind, ())]
        if len(stored) < len(layer.scans):
            raise DecodeError(f"{layer.name}: the index lacks a scan")
        mcu_height = 8 * layer.frame.largest_sampling[1]
        context = mcu_height > 8  # upsampling looks one row up and down
        first = max(top // 8 * 8 - context, 0) // mcu_height
        rows = range(
            first - first % layer.entry_period, ((bottom - 1 | 7) + context) // mcu_height + 1
        )
        pairs = zip(layer.scans, stored, strict=False)
        return layer._replace(scans=tuple(self._scan(layer, *pair, rows) for pair in pairs))

    def _scan(self, layer: Layer, scan: Scan, stored: _StoredScan, mcu_rows: range) -> Scan:
        """The intervals before those that are needed stay empty, as the decoder jumps over them."""
        size = stored.starts[-1] - stored.starts[0]
        count = len(stored.entries)
        most = min(count * stored.stride, size // 2 + 1)
        check_length(layer.frame, scan.header, scan.restart_interval, size, most)
        first, stop = 0, count
        if units := scan.restart_interval * stored.stride:
            per_row = layer.frame.units(scan.header.components)[0]
            first = mcu_rows.start * per_row // units
            stop = min(-(-mcu_rows.stop * per_row // units), count)
        skipped = first * stored.stride
        markers = (_RESTART_MARKERS * (skipped // 8 + 1))[: 2 * skipped]
        data = b"".join([markers, *self._entries(stored, range(first, stop))])
        return scan._replace(intervals=kernels.Stream(data).find_intervals(0))

    def _entries(self, stored: _StoredScan, numbers: range) -> list[bytes]:
        with self._lock:
            found = {n: self._kept[stored, n] for n in numbers if (stored, n) in self._kept}
        for is_found, run in groupby(numbers, set(found).__contains__):
            if not is_found:
                missing = list(run)
                found.update(zip(missing, stored.read(missing[0], missing[-1] + 1), strict=True))
        with self._lock:
            for number, entry in found.items():
                self._kept_bytes += len(entry) - len(self._kept.pop((stored, number), b""))
                self._kept[stored, number] = entry
            while self._kept_bytes > _KEPT_BYTES:
                self._kept_bytes -= len(self._kept.popitem(last=False)[1])
        return [found[number] for number in numbers]
