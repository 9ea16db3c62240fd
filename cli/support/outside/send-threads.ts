import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';

import type { LeanRequest, Timeouts } from '../../../lambda/shared/lean/connections';
import type { Reply } from '../../../lambda/shared/lean/reply-reader';
import type { OtherCores } from '../../../lambda/shared/outside';
import type { Answer, Order, ThreadSettings } from './send-thread';

/** The main thread reads and checks the bytes about as fast as this many can encrypt them. */
const MAX_THREADS = 3;

/** A full part. A smaller file is sent before a thread could start. */
const MIN_BODY_BYTES = 5 * 2 ** 20;

/** This file is bundled into a folder beside that one. */
const PROGRAM = join(__dirname, '../send-thread.mjs');

/** Worker threads that encrypt and send large bodies, which is most of a large upload's CPU time. */
export class SendThreads implements OtherCores {
  private threads?: SendThread[];

  constructor(
    private readonly caBundle: string | undefined,
    private readonly program = PROGRAM,
    private readonly count = availableParallelism() > 1 ? Math.min(availableParallelism(), MAX_THREADS) : 0,
  ) {}

  expect(bytes: number): void {
    if (bytes < MIN_BODY_BYTES) return;
    const { program, caBundle, count: length } = this;
    this.threads ??= Array.from({ length }, () => new SendThread(program, { caBundle }));
  }

  send(request: LeanRequest, timeouts: Timeouts, signal?: AbortSignal): Promise<Reply> | undefined {
    const size = request.body?.buffer instanceof SharedArrayBuffer ? request.body.length : 0;
    if (size < MIN_BODY_BYTES || signal?.aborted) return undefined;
    this.expect(size);
    const alive = this.threads?.filter(({ isAlive }) => isAlive);
    return alive?.sort((a, b) => a.load - b.load)[0]?.send(request, timeouts, signal);
  }
}

class SendThread {
  /** Once none is, the main thread does their work. */
  isAlive = true;
  private readonly worker: Worker;
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private lastId = 0;

  constructor(program: string, workerData: ThreadSettings) {
    this.worker = new Worker(program, { workerData });
    this.worker.on('message', (answer: Answer) => this.waiting.get(answer.id)?.(answer));
    this.worker.on('error', ({ name, message }: Error) => {
      this.isAlive = false;
      for (const [id, settle] of this.waiting) settle({ id, error: { name, message } });
    });
    this.worker.unref();
  }

  get load(): number {
    return this.waiting.size;
  }

  /** Even an aborted request ends only with the thread's answer, as the body is shared with it until then. */
  async send(request: LeanRequest, timeouts: Timeouts, signal?: AbortSignal): Promise<Reply> {
    const id = ++this.lastId;
    const abort = (): void => this.worker.postMessage({ id } satisfies Order);
    signal?.addEventListener('abort', abort);
    this.worker.ref();
    this.worker.postMessage({ id, request, timeouts } satisfies Order);
    const answer = await new Promise<Answer>((resolve) => this.waiting.set(id, resolve));
    signal?.removeEventListener('abort', abort);
    this.waiting.delete(id);
    if (this.load === 0) this.worker.unref();
    if ('error' in answer) throw Object.assign(new Error(), answer.error);
    return { ...answer.reply, body: Buffer.from(answer.reply.body) };
  }
}
