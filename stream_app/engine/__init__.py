"""What a worker does, apart from how it reaches Kafka.

The facts log is the only truth, time enters it as ticks, and every output is a true statement about one offset in it.
So a replay, or a worker that has lost its partition and does not know it yet, can only repeat what was already said.
"""
