"""Send one meter read to dloc, with nothing but aiokafka.

python examples/produce_meter_read.py 101 2026-07-14T17:05:00-04:00 5.2
"""

import asyncio
import json
import os
import sys

from aiokafka import AIOKafkaProducer

BROKER = os.environ.get("DLOC_BROKER", "127.0.0.1:9092")
PREFIX = os.environ.get("DLOC_TOPIC_PREFIX", "dloc")


async def main(asset_id: str, interval_start: str, reduction_mw: str) -> None:
    # A generator's read has energy_mw instead. A number sent as a string keeps its exact digits.
    read = {"type": "meter", "asset_id": int(asset_id), "interval_start": interval_start, "reduction_mw": reduction_mw}
    async with AIOKafkaProducer(bootstrap_servers=BROKER, enable_idempotence=True) as producer:
        # Any key works. This one keeps a read and its corrections in order.
        await producer.send_and_wait(f"{PREFIX}.meter-reads", json.dumps(read).encode(), key=asset_id.encode())


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    asyncio.run(main(*sys.argv[1:]))
