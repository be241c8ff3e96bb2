"""Run `make bench`, or `python -m benchmarks PART…` for some parts. docs/reference/performance.md has the figures.

The fleet is the demo's, with every asset running all day, and `--assets N` changes its size. The sides of a measure run
in turn, their outputs are checked equal, and each figure is the median of three. The long parts, `latency`, `fleet`,
`month`, `sites` and `reviews`, run once. Times include starting the process. Memory is the highest resident size in
samples 50 ms apart. A floor is the least work that a job could take.

`make bench-quick` runs five parts at small sizes, and fails if a ratio is far from the one in `quick.json`. So that
one slow spell of the machine does not fail it, it takes the median row of a burst, and the fastest run of `routine`
and of `samples`.

- `backlog`: A live day is in Kafka, one event to a message. The clock runs from the start of one process until its last
  row is on the broker. Both rivals call our reader and our rules, and write each event to a table with a changelog.
  Their job is easier than ours: one partition in time order, inputs looked up in memory, rows without their inputs, and
  no alerts. Two workers use both cores, which two processes of Quix Streams could do too. The plain Faust app runs
  once. The running worker is sent the same events once it is ready. Its clock runs while it starts, as a cold one's
  does, and then from the first event until its last row, which must leave the cold worker's rows standing.
- `averaging`: An hour of four-second samples is in Kafka, one to a message. The clock runs from the start of a worker
  until every read is in the log. The ratio is that hour over that time.
- `latency`: With 200 intervals of a live day in memory, the clock runs from just before a burst is sent until a
  consumer has each row. There are 15 bursts, and then as many as fit while another full day closes. The floor
  is a process that only passes each read on, from a consumer to a producer.
- `day`: The floor parses the same lines with orjson, and writes the same rows with `csv` from text that is in memory.
- `credits`: Here the fleet is the demo's as it is, so of each 15 assets, 9 are committed and 3 are self-scheduled. The
  baseline is the same command without the other four credits, their reports, and the day-ahead offers and prices.
  Both are measured in CPU time, and the reports that both write are checked equal.
- `fleet`: It runs `dloc settle --jobs 2`, and its memory is that of all the processes together.
- `month`: It runs `dloc settle --jobs 1`, and `--jobs 2` for two cores.
- `routine`: Two working folders are kept up to date, with a file and statements for each day. In each run, both get one
  new day, which is settled, and then its statements, after which `dloc month` runs. The fleet is small, so that what
  each kept day costs is not lost in the new day's work.
- `samples`, `sites`: These settle a table of 1,080,000 samples, and the reads that they average to; and one DRR's day
  of site reads. The table is also read with `csv` alone.
- `history`: The days are published, and one worker closes them all, once. It is then restarted three times, and timed
  until `/ready`.
- `baselines`: One DRR, with `--assets` as the number of its sites. Seven weeks of their loads are written straight to
  the log, and a worker closes those days. Another then takes in a live day up to a call in its 23rd hour, so that it
  holds nearly the most that it can. It runs once, and for long at 2,000 sites, so it runs only when it is named.
- `reviews`: The commands may use both cores, and our own reports stand for the ISO's. The floor reads the same reports
  once with `csv`. The index of results starts empty.
- `store`: Both sides have statements, which pay a cent more in one row of each asset's day, so that those days are
  compared row by row. Each figure is the median of nine.
"""
