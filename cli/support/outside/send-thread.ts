// The program of one of the `SendThreads`.
import { parentPort, workerData } from 'node:worker_threads';

import { Connections, type LeanRequest, type Timeouts } from '../../../lambda/shared/lean/connections';
import type { Reply } from '../../../lambda/shared/lean/reply-reader';
import { SendQueues } from '../../../lambda/shared/send-queues';
import { trustIn } from './trust';

export interface ThreadSettings {
  readonly timeouts: Timeouts;
  readonly caBundle?: string;
}

/** Without a request, it aborts the one of its id. */
export interface Order {
  readonly id: number;
  readonly request?: LeanRequest;
}

export type Answer = { readonly id: number } & (
  { readonly reply: Reply } | { readonly error: Pick<NodeJS.ErrnoException, 'name' | 'message' | 'code'> }
);

const { timeouts, caBundle } = workerData as ThreadSettings;
const connections = new Connections(timeouts, caBundle ? trustIn(caBundle)('aws') : undefined);
const sendQueues = new SendQueues(() => [...connections.sockets], timeouts.socketTimeout);
const aborters = new Map<number, AbortController>();

async function carryOut(id: number, request: LeanRequest): Promise<Answer> {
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

parentPort?.on('message', ({ id, request }: Order) => {
  if (request) void carryOut(id, request).then((answer) => parentPort?.postMessage(answer));
  else aborters.get(id)?.abort();
});
