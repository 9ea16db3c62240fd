// Stands in for Lambda's runtime: loads the bundle in the folder given, and invokes it for each message.
import { createRequire } from 'node:module';
import { join } from 'node:path';

import type { Invocation, Request } from '../cloud/function';

type Handler = (event: unknown, context: { getRemainingTimeInMillis(): number }) => Promise<unknown>;

// Before the bundle is loaded, which keeps both.
const realNow = Date.now;
let [shift, log] = [0, ''];
Date.now = (): number => realNow() + shift;
process.stdout.write = (text: string | Uint8Array): boolean => Boolean((log += String(text)));

const [folder, timeoutSeconds] = process.argv.slice(2);
const { handler } = createRequire(__filename)(join(folder, 'index.js')) as { handler: Handler };

async function invoke({ event, at }: Request): Promise<Invocation> {
  shift = at === undefined ? 0 : at - realNow();
  log = '';
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
  const endsAt = Date.now() + Number(timeoutSeconds) * 1000;
  const result = await handler(JSON.parse(event), { getRemainingTimeInMillis: () => endsAt - Date.now() });
  const { user, system } = process.cpuUsage(cpuBefore);
  return {
    result,
    log,
    seconds: (performance.now() - startedAt) / 1000,
    cpuSeconds: (user + system) / 1e6,
    peakBytes: process.resourceUsage().maxRSS * 1024,
  };
}

process.on('message', (request: Request) => void invoke(request).then((reply) => process.send?.(reply)));
