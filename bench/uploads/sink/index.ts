import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

import { scratchPath, shared } from '../../support/scratch';
import type { Input } from '../inputs';
import { certificate, type Server } from '../server';

export interface Activity {
  readonly requests: number;
  /** The keys that were written in one request, in order. */
  readonly written: readonly string[];
  readonly cpuSeconds: number;
}

const program = shared(() => {
  const path = scratchPath('sink');
  execFileSync('go', ['build', '-o', path, '.'], { cwd: __dirname, stdio: 'inherit' });
  return path;
});

/** Runs the Go program in this folder: an S3 that discards the bytes. */
export class Sink implements Server {
  readonly name: string;

  private constructor(
    readonly endpoint: string,
    private readonly controls: string,
    private readonly delayMs: number,
  ) {
    this.name = `a sink that answers ${delayMs > 0 ? `after ${delayMs} ms` : 'at once'}`;
  }

  /** With `hashes`, an object's ETag is the MD5 of what was sent. */
  static async start(delayMs: number, hashes = false): Promise<Sink> {
    const { key, cert } = certificate();
    const args = [`-key=${key}`, `-cert=${cert}`, `-delay=${delayMs}ms`, `-hashes=${hashes}`];
    const child = spawn(program(), args, { stdio: ['pipe', 'pipe', 'inherit'] });
    const [endpoint, controls] = String(await once(child.stdout, 'data'))
      .trim()
      .split(' ');
    return new Sink(endpoint, controls, delayMs);
  }

  /** It takes no part beyond that number, so that every kill falls at the same place. */
  untilHolds(parts: number): Promise<void> {
    return this.ask(`until-holds?parts=${parts}`);
  }

  async heldParts(): Promise<number> {
    await sleep(this.delayMs + 100);
    return this.ask('lift-limit');
  }

  /** Holds these files as if they had just been uploaded. */
  seed({ files }: Input): Promise<void> {
    const objects = [...files].map(([key, path]) => {
      const bytes = readFileSync(path);
      return [key, { Size: bytes.length, ETag: `"${createHash('md5').update(bytes).digest('hex')}"` }];
    });
    return this.ask('seed', Object.fromEntries(objects));
  }

  /** What has happened since the last call. */
  activity(): Promise<Activity> {
    return this.ask('activity');
  }

  async checkAndEmpty({ files, bytes }: Input): Promise<void> {
    const objects = await this.ask<Record<string, { Size: number }>>('empty');
    assert.deepEqual(new Set(Object.keys(objects)), new Set(files.keys()));
    const total = Object.values(objects).reduce((sum, { Size }) => sum + Size, 0);
    assert.equal(total, bytes);
  }

  private async ask<T>(path: string, body?: unknown): Promise<T> {
    const reply = await fetch(`${this.controls}/${path}`, { method: 'POST', body: JSON.stringify(body) });
    return (await reply.json()) as T;
  }
}
