import { execFileSync } from 'node:child_process';

import { type Environment, environmentFor } from '../support/processes';
import { scratchPath, shared } from '../support/scratch';
import type { Input } from './inputs';

export const BUCKET = 'bench';

export interface Server {
  readonly name: string;
  readonly endpoint: string;
  /** Resolves once an unfinished upload has this many parts. */
  untilHolds(parts: number): Promise<void>;
  /** After a kill: the parts that the server has of the unfinished upload. */
  heldParts(): Promise<number>;
  /** Throws unless the input has arrived. Then it forgets everything. */
  checkAndEmpty(input: Input): Promise<void>;
}

/**
 * Uploads go over TLS, as they do to S3. Without it, several peers would add a SHA-256 of every byte. With an RSA key,
 * the server's share of the handshakes would set the pace of a peer that makes many.
 */
export const certificate = shared(() => {
  const files = { key: scratchPath('key.pem'), cert: scratchPath('cert.pem') };
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=bench -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', files.key, '-out', files.cert], {
    stdio: 'pipe',
  });
  return files;
});

export function environmentOf({ endpoint }: Server): Environment {
  const { cert } = certificate();
  return {
    ...environmentFor(endpoint),
    AWS_CA_BUNDLE: cert,
    NODE_EXTRA_CA_CERTS: cert,
    RCLONE_CA_CERT: cert,
  };
}
