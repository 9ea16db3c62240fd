import { type ChildProcess, spawn } from 'node:child_process';

import { endWithRun, type Environment, programCommand, type Usage } from '../support/processes';
import { shared } from '../support/scratch';
import type { Bundle } from './synth';

export interface Request {
  /** As JSON, which the function pays to parse. */
  readonly event: string;
  /** The time on the function's clock, so that a day can pass in a minute. */
  readonly at?: number;
}

export interface Sent {
  /** The method and the path. */
  readonly line: string;
  /** One more than that of any request that was answered before this one was sent. */
  readonly position: number;
}

export interface Invocation extends Usage {
  readonly requests: readonly Sent[];
  readonly log: string;
  readonly result: unknown;
}

/** Lambda gives a function a whole core at this size, and a share of one below it. */
const MEMORY_MB_PER_CORE = 1769;

// Each process ends with the run, and there are as many as invocations at once.
process.setMaxListeners(0);

const runtime = shared(() => programCommand('lambda-runtime'));

/** A bundle run as Lambda runs it: one invocation at a time in each process, and more processes on demand. */
export class LocalFunction {
  readonly invocations: Invocation[] = [];
  /** The names of the metrics that it has published. */
  readonly metrics = new Set<string>();
  private readonly idle: ChildProcess[] = [];

  constructor(
    private readonly bundle: Bundle,
    private readonly env: Environment,
  ) {}

  async invoke(event: unknown, at?: number): Promise<unknown> {
    return (await this.measure(event, at)).result;
  }

  async measure(event: unknown, at?: number): Promise<Invocation> {
    const child = this.idle.pop() ?? this.start();
    const invocation = await new Promise<Invocation>((resolve, reject) => {
      const fail = (): void => reject(new Error(`The function in ${this.bundle.folder} failed.`));
      child.once('exit', fail).once('message', (reply: Invocation) => {
        child.off('exit', fail);
        resolve(reply);
      });
      child.send({ event: JSON.stringify(event), at } satisfies Request);
    });
    this.idle.push(child);
    this.invocations.push(invocation);
    for (const [, name] of invocation.log.matchAll(/\{"Name":"(\w+)","Unit"/g)) this.metrics.add(name);
    return invocation;
  }

  /** What Lambda would bill: the time taken here, with the CPU's part of it stretched to the function's share. */
  gigabyteSeconds(): number {
    const { memoryMb } = this.bundle;
    const cores = memoryMb / MEMORY_MB_PER_CORE;
    const stretch = Math.max(0, 1 / cores - 1);
    // Threads that ran side by side here may have to take turns there.
    const secondsOf = ({ seconds, cpuSeconds }: Usage): number =>
      Math.max(seconds + cpuSeconds * stretch, cpuSeconds / cores);
    const billed = this.invocations.reduce((sum, used) => sum + secondsOf(used), 0);
    return (billed * memoryMb) / 1024;
  }

  close(): void {
    for (const child of this.idle.splice(0)) child.kill();
  }

  private start(): ChildProcess {
    const [node, program] = runtime();
    const args = [program, this.bundle.folder, String(this.bundle.timeoutSeconds)];
    return endWithRun(
      spawn(node, args, { env: this.env, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] }),
      'SIGKILL',
    );
  }
}
