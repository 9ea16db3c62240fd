import type { Lane, Plan } from '../engine/types';

export const MAX_LANES = 16;

/** Threads in one worker: more lanes are opened above `comfortable`, and `most` is never passed. */
interface Capacity {
  readonly comfortable: number;
  readonly most: number;
}

/** S3 moves the bytes, so a thread costs a socket and a signature. */
const COPYING: Capacity = { comfortable: 100, most: 250 };

/** The bytes pass through the worker, and a thread holds up to 16 MiB of them. */
const RELAYING: Capacity = { comfortable: 8, most: 24 };

/** Each request of a tree is short, so it is the worker's CPU that limits them. */
const WALKING: Capacity = { comfortable: 32, most: 128 };

/** What a worker relays at half its 78 MB/s in the four minutes that parts in flight get to finish. */
const MAX_RELAYED_BYTES_IN_FLIGHT = 39e6 * 240;

/** Above this the copy takes so long that a task of its own adds little. */
const MAX_BRIEF_BYTES = 100 * 2 ** 20;

/** Shares an attempt's threads among as few workers as can carry them. */
export function planLanes(
  plan: Plan,
  { threads, maxLanes, relayed }: { threads: number; maxLanes: number; relayed: boolean },
): Lane[] {
  if (plan.mode !== 'parts') return [{ index: 0, count: 1, threads }];
  const capacity = relayed ? relayingCapacity(plan.partSize) : COPYING;
  return shareThreads(Math.min(threads, plan.partCount ?? 1), capacity, maxLanes);
}

/** Whether a plan is one round of small requests, which is quicker to send than to hand to another worker. */
export function isBrief({ mode, pin, partCount = 1 }: Plan, { count, threads }: Lane): boolean {
  const isOneRound = mode !== 'stream' && count === 1 && partCount <= threads;
  return isOneRound && (pin.size ?? 0) <= MAX_BRIEF_BYTES;
}

export function planTreeLanes(threads: number, maxLanes: number): Lane[] {
  return shareThreads(threads, WALKING, maxLanes);
}

function shareThreads(wanted: number, { comfortable, most }: Capacity, maxLanes: number): Lane[] {
  const count = Math.min(Math.ceil(wanted / comfortable), maxLanes, MAX_LANES);
  const total = Math.min(wanted, count * most);
  return Array.from({ length: count }, (_, index) => ({
    index,
    count,
    threads: Math.ceil((total - index) / count),
  }));
}

function relayingCapacity(partSize: number): Capacity {
  const inTime = Math.max(1, Math.floor(MAX_RELAYED_BYTES_IN_FLIGHT / partSize));
  return { comfortable: Math.min(RELAYING.comfortable, inTime), most: Math.min(RELAYING.most, inTime) };
}
