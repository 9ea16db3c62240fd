import '../test/support/offline';

import { availableParallelism, cpus, loadavg, release, totalmem, type } from 'node:os';

import { Argument, Command } from 'commander';

import { formatBytes, print } from '../cli/support/output';

const BENCHMARKS: Readonly<Record<string, () => Promise<void>>> = {
  'large-file': async () => (await import('./uploads/index.js')).largeFile(),
  'small-files': async () => (await import('./uploads/index.js')).smallFiles(),
  resume: async () => (await import('./uploads/index.js')).resume(),
  seaweed: async () => (await import('./uploads/index.js')).seaweed(),
  sync: async () => (await import('./uploads/sync.js')).sync(),
  consumer: async () => (await import('./consumer.js')).consumer(),
  parquet: async () => (await import('./table/parquet.js')).parquet(),
  backlog: async () => (await import('./table/backlog.js')).backlog(),
  report: async () => (await import('./table/report.js')).report(),
  'start-up': async () => (await import('./start-up.js')).startUp(),
  'cloud-copy': async () => (await import('./cloud-copy.js')).cloudCopy(),
  'cloud-queue': async () => (await import('./cloud-queue.js')).cloudQueue(),
  'cloud-tree': async () => (await import('./trees/cloud.js')).cloudTree(),
  'cloud-tree-million': async () => (await import('./trees/million.js')).cloudTreeMillion(),
  scaling: async () => (await import('./scaling.js')).scaling(),
  cost: async () => (await import('./cost/index.js')).cost(),
};

function describeMachine(): string {
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model}, ${formatBytes(totalmem())}`;
  return `${hardware}, ${type()} ${release()}, Node ${process.versions.node}, load ${loadavg()[0].toFixed(1)}`;
}

void new Command('npm run bench --')
  .description('Measures Millrace beside its peers. docs/reference/performance.md explains the method.')
  .addArgument(
    new Argument('[name...]', 'the benchmarks to run, or else all').choices(Object.keys(BENCHMARKS)),
  )
  .action(async (names: string[]) => {
    print(describeMachine());
    for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) await BENCHMARKS[name]();
    // Servers are shared between benchmarks, and end with the process.
    process.exit();
  })
  .parseAsync();
