import type { IncomingMessage } from 'node:http';

import { readHead, type S3Request } from '../../test/support/s3/wire';
import type { LocalFunction } from './function';

type Ended = Awaited<ReturnType<LocalFunction['measure']>>;

/** For one TDF, from the wake-up that gave it a slot: the requests in a row, and the tasks. */
type Chain = Record<'toComplete' | 'toEnd' | 'tasks', number>;

export interface Traced {
  /** All that the functions sent, to any service. */
  readonly requests: number;
  /** Of the invocations that sent parts. */
  readonly laneCpuSeconds: number;
  readonly chains: readonly Chain[];
}

/** An invocation's requests in a row: those answered so far, and those up to the write to `complete/`. */
interface Depth {
  answered: number;
  filed?: number;
  sentParts?: boolean;
}

/**
 * Takes a request to have waited for all that its invocation had been answered before it arrived. A slow sender can
 * make a chain look longer than it is, and nothing can make it look shorter.
 */
export class Trace {
  private readonly byCaller = new Map<string, Depth>();
  private found = { requests: 0, laneCpuSeconds: 0, chains: [] as Chain[] };

  /** Counts a request that has arrived. The result is to be called once it is answered. */
  note({ caller, operation, key, partNumber }: Omit<S3Request, 'body'>): () => void {
    const depth = this.byCaller.get(caller) ?? { answered: 0 };
    const position = depth.answered + 1;
    this.byCaller.set(caller, depth);
    this.found.requests++;
    if (partNumber) depth.sentParts = true;
    if (operation === 'PutObject' && key.startsWith('complete/')) depth.filed = position;
    return () => (depth.answered = Math.max(depth.answered, position));
  }

  end({ caller, cpuSeconds }: Ended): Depth {
    const depth = this.byCaller.get(caller) ?? { answered: 0 };
    this.byCaller.delete(caller);
    if (depth.sentParts) this.found.laneCpuSeconds += cpuSeconds;
    return depth;
  }

  /** From a StartExecution. Gives the function that adds a task as it begins, so that lanes count once. */
  beginChain(start: IncomingMessage): (task: Promise<Ended>) => Promise<unknown> {
    const toStart = (this.byCaller.get(readHead(start).caller)?.answered ?? 0) + 1;
    const chain = { toComplete: NaN, toEnd: toStart, tasks: 0 };
    this.found.requests++;
    this.found.chains.push(chain);
    return async (task) => {
      const { toEnd: before, tasks } = chain;
      const ended = await task;
      const { answered, filed } = this.end(ended);
      if (filed) chain.toComplete = before + filed;
      chain.toEnd = Math.max(chain.toEnd, before + answered);
      chain.tasks = tasks + 1;
      return ended.result;
    };
  }

  /** Gives what was found since the last time. */
  take(): Traced {
    const { found } = this;
    this.found = { requests: 0, laneCpuSeconds: 0, chains: [] };
    return found;
  }
}
