// The program of one of the `SendThreads`.
import { createSecureContext } from 'node:tls';
import { parentPort, workerData } from 'node:worker_threads';

import { Connections, type LeanRequest, type Timeouts } from '../../../lambda/shared/lean/connections';
import type { Reply } from '../../../lambda/shared/lean/reply-reader';
import { SendQueues } from '../../../lambda/shared/send-queues';
import { trustIn } from './trust';

export interface ThreadSettings {
  readonly caBundle?: string;
}

/** Without a request, it aborts the one of its id. */
export type Order =
  | { readonly id: number; readonly request: LeanRequest; readonly timeouts: Timeouts }
  | { readonly id: number };

export type Answer = { readonly id: number } & (
  { readonly reply: Reply } | { readonly error: Pick<NodeJS.ErrnoException, 'name' | 'message' | 'code'> }
);

const { caBundle } = workerData as ThreadSettings;
// Reading the authorities takes longer than starting the thread, so it is done before the first order.
const secureContext = caBundle ? trustIn(caBundle)('aws') : createSecureContext();
const aborters = new Map<number, AbortController>();
/** A process has one client that sends parts, and so one set of timeouts. */
let pool: { readonly connections: Connections; readonly sendQueues: SendQueues } | undefined;

function openPool(timeouts: Timeouts): NonNullable<typeof pool> {
  const connections = new Connections(timeouts, secureContext);
  return { connections, sendQueues: new SendQueues(() => [...connections.sockets], timeouts.socketTimeout) };
}

async function carryOut(id: number, request: LeanRequest, timeouts: Timeouts): Promise<Answer> {
  const { connections, sendQueues } = (pool ??= openPool(timeouts));
  const aborter = new AbortController();
  aborters.set(id, aborter);
  try {
    return { id, reply: await sendQueues.watchDuring(connections.send(request, aborter.signal)) };
  } catch (error) {
    // An error loses its code on the way to another thread.
    const { name, message, code } = error as NodeJS.ErrnoException;
    return { id, error: { name, message, code } };
  } finally {
    aborters.delete(id);
  }
}

parentPort?.on('message', (order: Order) => {
  if (!('request' in order)) aborters.get(order.id)?.abort();
  else
    void carryOut(order.id, order.request, order.timeouts).then((answer) => parentPort?.postMessage(answer));
});
