import { ListObjectsV2Command, type S3Client } from '@aws-sdk/client-s3';

import { codeOf, statusOf } from '../shared/errors';
import { outside } from '../shared/outside';
import { isExpiredToken } from './failures';

interface Request {
  readonly method: string;
  readonly headers: Record<string, string>;
}

/** A body that carries a signed CRC32 over TLS needs no SHA-256 too, which would be most of an upload's CPU time. */
export function skipPayloadHash(client: S3Client): void {
  client.middlewareStack.add(
    (next) => (args) => {
      const { headers } = args.request as Request;
      if ('x-amz-checksum-crc32' in headers) headers['x-amz-content-sha256'] = 'UNSIGNED-PAYLOAD';
      return next(args);
    },
    { step: 'build', name: 'skipPayloadHash' },
  );
}

/** As a header, since the SDK has no parameter for it on HeadBucket. */
export function payAsRequester(client: S3Client): void {
  client.middlewareStack.add(
    (next) => (args) => {
      (args.request as Request).headers['x-amz-request-payer'] = 'requester';
      return next(args);
    },
    { step: 'build', name: 'payAsRequester' },
  );
}

/** Has refused credentials looked up afresh, and tells an expired token from the other bare 400s of a HEAD. */
export function renewRefusedCredentials(client: S3Client): void {
  const explain = async (error: unknown, Bucket: string | undefined, token: string): Promise<unknown> => {
    // S3 checks the token before any permission, so this needs none.
    const probed: unknown = await client
      .send(new ListObjectsV2Command({ Bucket, MaxKeys: 0 }))
      .catch((refusal: unknown) => refusal);
    if (isExpiredToken(probed)) return probed;
    const isReplaced = (await client.config.credentials()).sessionToken !== token;
    return isReplaced ? Object.assign(error as Error, { name: 'ExpiredToken' }) : error;
  };
  client.middlewareStack.add(
    (next) => (args) =>
      next(args).catch(async (error: unknown) => {
        if (isExpiredToken(error) || codeOf(error) === 'InvalidAccessKeyId')
          outside().credentials?.invalidate();
        const { method, headers } = args.request as Request;
        const token = headers['x-amz-security-token'];
        if (method !== 'HEAD' || statusOf(error) !== 400 || !token) throw error;
        throw await explain(error, (args.input as { Bucket?: string }).Bucket, token);
      }),
    { step: 'deserialize', priority: 'high', name: 'renewRefusedCredentials' },
  );
}
