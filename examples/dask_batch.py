"""Encode a folder of pictures on a Dask cluster.

python examples/dask_batch.py IN_FOLDER OUT_FOLDER [SCHEDULER_ADDRESS]

Without an address it starts a cluster on this machine. The workers of another cluster need xtcore,
and must see both folders under the same paths.
"""

import sys
from pathlib import Path

from dask.distributed import Client

from xtcore import batch


def local_client():
    # Processes of one thread, because the threads of a process take turns at reading OpenEXR.
    return Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP; this keeps that local too.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def main(inputs, folder, address=None):
    pairs = batch.plan([Path(inputs).absolute()], Path(folder).absolute(), ".jxt")
    failed = False
    with Client(address) if address else local_client() as client:
        executor = client.get_executor(pure=False)
        for outcome in batch.convert_all(pairs, executor, quality=90, threads=1):
            print(outcome.status, outcome.source.name, *outcome.messages, sep=": ")
            failed |= outcome.status == "failed"
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
