import { openConnection } from "./connection.js";

export const CONNECTIONS = 32;

export function median(values) {
  return percentile(values, 0.5);
}

function percentile(values, share) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))];
}

/** Keeps each connection busy with `step(connection, index)` until `isOver(started)`. One wrong answer stops the run. */
export async function drive(port, step, isOver, connections = CONNECTIONS) {
  const open = await Promise.all(Array.from({ length: connections }, () => openConnection(port)));
  const latencies = [];
  let count = 0;
  const began = performance.now();
  try {
    await Promise.all(
      open.map(async (connection) => {
        while (!isOver(count)) {
          const started = performance.now();
          await step(connection, count++);
          latencies.push(performance.now() - started);
        }
      }),
    );
  } finally {
    for (const connection of open) connection.close();
  }
  const perSecond = (count * 1000) / (performance.now() - began);
  return {
    perSecond,
    p50: median(latencies),
    p99: percentile(latencies, 0.99),
    max: percentile(latencies, 1),
  };
}

export function driveFor(seconds, port, step, connections) {
  const deadline = performance.now() + seconds * 1000;
  return drive(port, step, () => performance.now() > deadline, connections);
}

/**
 * Warms each contender up, then has them take turns, so that a machine which slows down slows them alike.
 * Returns, for each, the median of every figure over its runs.
 */
export async function measure({ seconds, runs, isWarm }, contenders) {
  const results = contenders.map(() => []);
  for (let run = isWarm ? 1 : 0; run <= runs; run++) {
    for (const [index, { port, step, connections }] of contenders.entries()) {
      const result = await driveFor(run === 0 ? Math.min(seconds, 3) : seconds, port, step, connections);
      if (run > 0) results[index].push(result);
    }
  }
  return results.map((own) =>
    Object.fromEntries(Object.keys(own[0]).map((name) => [name, median(own.map((result) => result[name]))])),
  );
}

/** The answer's JSON, if it passes the check. */
export function expectAnswer({ status, body }, isRight) {
  const answer = status === 200 ? JSON.parse(body) : undefined;
  if (!answer || !isRight(answer)) throw new Error(`a wrong answer: ${status} ${body.slice(0, 300)}`);
  return answer;
}
