import { hash } from 'node:crypto';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

export function digestOf(...facts: unknown[]): string {
  return hash('sha256', JSON.stringify(facts)).slice(0, 32);
}

export function stateHome(): string {
  const { XDG_STATE_HOME = '', LOCALAPPDATA } = process.env;
  if (isAbsolute(XDG_STATE_HOME)) return join(XDG_STATE_HOME, 'millrace');
  return join(
    (process.platform === 'win32' && LOCALAPPDATA) || join(homedir(), '.local', 'state'),
    'millrace',
  );
}
