// Bundles the command line into the folder that is given.
import { build } from 'esbuild';

/** Only ES modules can be split, and they lack these. */
const COMMONJS_GLOBALS = `
const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
const { filename: __filename, dirname: __dirname } = import.meta;`;

// In chunks, so that a command starts by reading only the parts of the SDK that it uses.
await build({
  entryPoints: { millrace: 'bin/millrace.ts', 'send-thread': 'cli/support/outside/send-thread.ts' },
  outdir: process.argv[2],
  outExtension: { '.js': '.mjs' },
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  // Native code, which each user installs for their own platform.
  external: ['@node-rs/crc32'],
  splitting: true,
  format: 'esm',
  banner: { js: COMMONJS_GLOBALS },
  platform: 'node',
  target: 'node20',
  mainFields: ['module', 'main'],
  // Identifiers stay, as errors are named after their classes.
  minifySyntax: true,
  minifyWhitespace: true,
});
