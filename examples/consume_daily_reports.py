"""Save every daily report to a folder as it arrives, with nothing but aiokafka.

python examples/consume_daily_reports.py reports
"""

import asyncio
import hashlib
import json
import os
import sys
from pathlib import Path

from aiokafka import AIOKafkaConsumer

BROKER = os.environ.get("DLOC_BROKER", "127.0.0.1:9092")
PREFIX = os.environ.get("DLOC_TOPIC_PREFIX", "dloc")


async def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # A report comes as numbered parts and then a manifest. Any of them may come twice.
    parts: dict[str, dict[int, str]] = {}
    topic = f"{PREFIX}.daily-reports"
    async with AIOKafkaConsumer(topic, bootstrap_servers=BROKER, auto_offset_reset="earliest") as consumer:
        async for record in consumer:
            message = json.loads(record.value)
            name = Path(message["file_name"]).name
            if message["type"] == "report_part":
                parts.setdefault(name, {})[message["part"]] = message["text"]
                continue
            content = "".join(text for _, text in sorted(parts.get(name, {}).items())).encode()
            if hashlib.sha256(content).hexdigest() == message["sha256"]:
                del parts[name]
                (folder / name).write_bytes(content)
                print(name, message["status"], message["total"], flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    asyncio.run(main(Path(sys.argv[1])))
