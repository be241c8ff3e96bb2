// Says whether what the page shows is current.

import { h, renew } from "./dom.js";
import { counted } from "./format.js";

const STATES = {
  kafka: { loading: "Catching up", live: "Live", lost: "Kafka is unreachable" },
  files: { loading: "Settling the files", complete: "From files" },
  demo: { loading: "Starting", live: "Playing a simulated day", complete: "Simulated day" },
};

/** `status` is null if the monitor did not give one, and `refusal` is then its reason, if it gave that. */
export function showConnection(status, refusal) {
  const connection = document.getElementById("connection");
  connection.className = status?.state ?? "lost";
  renew(connection, status ? STATES[status.source][status.state] : "Connection lost", (words) => words);
  document.getElementById("clock").textContent = status?.now ? `${status.now.slice(0, 16).replace("T", " ")} ET` : "";
  const problems = status ? problemsIn(status) : [lost(refusal)];
  renew(document.getElementById("problems"), problems, () => problems.map((problem) => h("p", {}, problem)));
}

const lost = (refusal) =>
  `${refusal ?? "The page has lost its connection to the monitor."} What it shows may be out of date. It keeps trying.`;

function problemsIn({ problem, state, skipped, last_skipped: [last] }) {
  return [
    problem && (state === "lost" ? `What this page shows may be out of date. ${problem}` : problem),
    skipped && `${counted(skipped, "unreadable message")} skipped. The last: ${last.place}: ${last.cause}`,
  ].filter(Boolean);
}
