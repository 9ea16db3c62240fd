import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';

import { endWithRun, type Environment, programCommand, type Usage } from '../support/processes';
import { shared } from '../support/scratch';
import type { Bundle } from './synth';

export interface Request {
  /** As JSON, which the function pays to parse. */
  readonly event: string;
  /** The time on the function's clock, so that a day can pass in a minute. */
  readonly at?: number;
}

export interface Invocation extends Usage {
  readonly log: string;
  readonly result: unknown;
}

/** A process, and the access key by which a server can tell its requests from the others'. */
interface Sandbox {
  readonly child: ChildProcess;
  readonly caller: string;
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
  private readonly idle: Sandbox[] = [];

  constructor(
    private readonly bundle: Bundle,
    private readonly env: Environment,
  ) {}

  async invoke(event: unknown, at?: number): Promise<unknown> {
    return (await this.measure(event, at)).result;
  }

  async measure(event: unknown, at?: number): Promise<Invocation & Pick<Sandbox, 'caller'>> {
    const { child, caller } = this.idle.pop() ?? this.start();
    const invocation = await new Promise<Invocation>((resolve, reject) => {
      const fail = (): void => reject(new Error(`The function in ${this.bundle.folder} failed.`));
      child.once('exit', fail).once('message', (reply: Invocation) => {
        child.off('exit', fail);
        resolve(reply);
      });
      child.send({ event: JSON.stringify(event), at } satisfies Request);
    });
    this.idle.push({ child, caller });
    this.invocations.push(invocation);
    for (const [, name] of invocation.log.matchAll(/\{"Name":"(\w+)","Unit"/g)) this.metrics.add(name);
    return { ...invocation, caller };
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
    for (const { child } of this.idle.splice(0)) child.kill();
  }

  private start(): Sandbox {
    const [node, program] = runtime();
    const args = [program, this.bundle.folder, String(this.bundle.timeoutSeconds)];
    const caller = randomUUID();
    const env = { ...this.env, AWS_ACCESS_KEY_ID: caller };
    const child = spawn(node, args, { env, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    return { child: endWithRun(child, 'SIGKILL'), caller };
  }
}
