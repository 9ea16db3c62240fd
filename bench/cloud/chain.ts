import type { Invocation, Sent } from './function';

export type ChainLengths = Readonly<Record<'toComplete' | 'toEnd' | 'tasks', number>>;

const lengthOf = (requests: readonly Sent[]): number =>
  requests.reduce((most, { position }) => Math.max(most, position), 0);

/** The longest line of requests that wait on one another for one TDF, from the wake-up that gave it a slot. */
export class Chain {
  private toComplete = 0;
  private toEnd = 0;
  private tasks = 0;

  /** One of `dispatchers` started the execution. If two started any, the slower is counted. */
  constructor(private readonly dispatchers: readonly Promise<Invocation>[]) {}

  /** Adds a task that has just begun, and gives its result. Lanes begin together, and so count once. */
  async add(task: Promise<Invocation>): Promise<unknown> {
    const { toEnd: before, tasks } = this;
    const { requests, result } = await task;
    const filed = requests.filter(({ line }) => line.startsWith('PUT /transfer/complete/'));
    if (filed.length > 0) this.toComplete = before + lengthOf(filed);
    this.toEnd = Math.max(this.toEnd, before + lengthOf(requests));
    this.tasks = tasks + 1;
    return result;
  }

  async lengths(): Promise<ChainLengths> {
    const sent = (await Promise.all(this.dispatchers)).flatMap(({ requests }) => requests);
    const toStart = lengthOf(sent.filter(({ line }) => line === 'POST /'));
    return { toComplete: toStart + this.toComplete, toEnd: toStart + this.toEnd, tasks: this.tasks };
  }
}
