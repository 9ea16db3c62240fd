import { print, printTable } from '../../cli/support/output';
import { countParts } from '../../lambda/transfer/engine/part-sizes';
import type { Usage } from '../support/processes';
import {
  alternate,
  megabytes,
  printHeading,
  printTarget,
  type Result,
  spread,
  times,
} from '../support/results';
import { shared } from '../support/scratch';
import { type Input, randomFile, randomFolder } from './inputs';
import { Seaweed } from './seaweed';
import { Sink } from './sink';
import { checkedUpload, PART_BYTES, type Tool, type Trial, upload } from './tools';

type Results = Record<Tool, Result<Usage>>;

const PEERS: readonly Tool[] = ['s5cmd', 'rclone', 'rclone, fewer checks', 'AWS CLI'];
const TOOLS: readonly Tool[] = ['Millrace', ...PEERS];
const ROUNDS = 7;
/** A peer that takes this many times as long as the fastest is run only once. */
const OUT_OF_THE_RACE = 2;

const gibibyte = shared(() => randomFile(1024));
const folder = shared(() => randomFolder(2000));
const nearSink = shared(() => Sink.start(0));
const farSink = shared(() => Sink.start(30));

export function largeFile(): Promise<void> {
  return race('1 GiB', gibibyte());
}

export function smallFiles(): Promise<void> {
  return race('2,000 files of 10 KiB', folder());
}

async function race(name: string, input: Input): Promise<void> {
  for (const { server, settings } of [
    { server: await nearSink(), settings: 'equal settings' },
    { server: await farSink(), settings: 'defaults' },
  ] as const) {
    printHeading(`${name} at ${settings}, into ${server.name}`);
    const results = await compete(async (tool) => {
      await server.activity();
      const usage = await checkedUpload(tool, { input, server, settings });
      return { ...usage, sinkSeconds: (await server.activity()).cpuSeconds };
    });
    printUsage(results);
    print(`The sink took ${spread(results.Millrace, 'sinkSeconds')} CPU seconds for Millrace.`);
    printTarget('times as fast as the fastest peer', leadOver(PEERS, results), { atLeast: 1.2 });
    const peakBytes = Math.max(...results.Millrace.rounds.map((round) => round.peakBytes));
    printTarget('MB of memory in the worst round', megabytes(peakBytes), { atMost: 250 });
  }
}

export async function resume(): Promise<void> {
  const trial = { input: gibibyte(), server: await farSink(), settings: 'equal settings' } as const;
  printTarget('times as fast as the fastest peer', leadOver(PEERS, await resumeAll(trial, compete)), {
    atLeast: 3,
  });
}

/** A real server checks the signatures and checksums, and every object is read back. That is slow, so once. */
export async function seaweed(): Promise<void> {
  const terms = { server: await Seaweed.start(), settings: 'equal settings' } as const;
  for (const [name, input] of Object.entries({ '1 GiB': gibibyte(), '2,000 files of 10 KiB': folder() })) {
    printHeading(`${name} at ${terms.settings}, into ${terms.server.name}`);
    printUsage(await once((tool) => checkedUpload(tool, { ...terms, input })));
  }
  await resumeAll({ ...terms, input: gibibyte() }, once);
}

/** Each tool is killed, and then given the same command again with all that it has left on disk and server. */
async function resumeAll(trial: Trial, runAll: typeof compete): Promise<Results> {
  const { input, server } = trial;
  printHeading(`Finishing 1 GiB after a kill at 90%, into ${server.name}`);
  const parts = countParts(input.bytes, PART_BYTES);
  const results = await runAll(async (tool) => {
    await upload(tool, trial, server.untilHolds(Math.floor(parts * 0.9)));
    const heldParts = await server.heldParts();
    return { ...(await checkedUpload(tool, trial)), heldParts };
  });
  printUsage(results);
  print(
    `Of ${parts} parts, the server had ${spread(results.Millrace, 'heldParts', 0)} when Millrace began again.`,
  );
  return results;
}

function once<U extends Usage>(run: (tool: Tool) => Promise<U>): Promise<Record<Tool, Result<U>>> {
  return alternate(1, TOOLS, run);
}

/** A first round warms the caches, and picks the peers that are worth more rounds. */
async function compete<U extends Usage>(run: (tool: Tool) => Promise<U>): Promise<Record<Tool, Result<U>>> {
  const first = await once(run);
  const fastest = Math.min(...PEERS.map((peer) => first[peer].median.seconds));
  const rivals = PEERS.filter((peer) => first[peer].median.seconds < OUT_OF_THE_RACE * fastest);
  return { ...first, ...(await alternate<Tool, U>(ROUNDS, ['Millrace', ...rivals], run)) };
}

function leadOver(tools: readonly Tool[], results: Results): number {
  return Math.min(...tools.map((tool) => results[tool].median.seconds)) / results.Millrace.median.seconds;
}

function printUsage(results: Results): void {
  printTable(
    ['tool', 'seconds', '÷ Millrace', 'CPU seconds', 'peak MB'],
    TOOLS.map((tool) => [
      tool,
      spread(results[tool], 'seconds'),
      times(leadOver([tool], results)),
      results[tool].median.cpuSeconds.toFixed(2),
      megabytes(results[tool].median.peakBytes),
    ]),
  );
}
