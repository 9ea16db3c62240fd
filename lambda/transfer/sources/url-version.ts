import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';

import { isSendable } from '../../shared/text';
import { unsignedUrl } from '../url-secrets';
import type { Download } from './http';
import type { Attributes, Pin } from './source';

export type Validators = NonNullable<Pin['validators']>;

/** An ETag that is a digest of the content means the same on any server. */
const DIGEST = /[\da-f]{32}/i;

/** The place of a file that no redirect leads away from. */
const HERE = 'here';

/** S3 allows 2 KB for all of an object's own headers. */
const MAX_ATTRIBUTE_LENGTH = 1500;

/** What every later answer must repeat. With no ETag or date among them, ranges could mix versions. */
export function validatorsOf(source: URL, { url, response }: Download): Validators {
  const { etag, date, 'last-modified': modified, 'content-encoding': encoding } = response.headers;
  if (isStrong(etag))
    return {
      etag,
      'content-encoding': encoding,
      place: DIGEST.test(etag) ? undefined : placeOf(source, url, etag),
    };
  // A date says nothing about the second it falls in, nor about how a server compresses on the fly.
  const isSettled =
    modified !== undefined && (Date.parse(date ?? '') || Date.now()) - Date.parse(modified) > 1000;
  if (!isSettled || encoding) return { 'content-encoding': encoding };
  return { etag, 'last-modified': modified, place: placeOf(source, url, etag) };
}

/** What an answer gives for the validators that were pinned. */
export function answerTo(pinned: Validators, source: URL, { url, response }: Download): Validators {
  const { etag, 'last-modified': modified, 'content-encoding': encoding } = response.headers;
  return {
    ...(namesVersion(pinned) && { etag }),
    ...(pinned['last-modified'] && { 'last-modified': modified }),
    'content-encoding': encoding,
    ...(pinned.place && { place: placeOf(source, url, etag) }),
  };
}

/**
 * A validator tells versions of one URL apart, not the files that a redirect may lead to. This is a digest, as
 * their addresses may be secret. A query is mostly a signature, and counts only where there is just a date.
 */
function placeOf(source: URL, url: URL, etag: string | undefined): string {
  const addressOf = ({ origin, pathname, href }: URL): string =>
    isStrong(etag) ? origin + pathname : unsignedUrl(href);
  if (addressOf(url) === addressOf(source)) return HERE;
  return createHash('sha256').update(addressOf(url)).digest('hex').slice(0, 12);
}

export function namesVersion(validators: Validators = {}): boolean {
  return Boolean(validators.etag ?? validators['last-modified']);
}

function isStrong(etag: string | undefined): etag is string {
  return etag !== undefined && !/^(W\/|"*$)/i.test(etag);
}

export function describeVersion(validators: Validators): string {
  const { etag, 'last-modified': modified, 'content-encoding': encoding, place = HERE } = validators;
  const parts = [
    etag && `ETag ${etag}`,
    modified && `modified ${modified}`,
    encoding && `encoded as ${encoding}`,
    place !== HERE && `redirected to ${place}`,
  ];
  return parts.filter(Boolean).join(', ') || 'not given';
}

export function lengthOf({ statusCode, headers }: IncomingMessage): number | undefined {
  if (statusCode === 204) return 0;
  return headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
}

/** Whether the body shows where it ends, other than by a closed connection. */
export function isFramed(response: IncomingMessage): boolean {
  return lengthOf(response) !== undefined || /chunked/i.test(response.headers['transfer-encoding'] ?? '');
}

export interface ByteRange {
  readonly start: number;
  readonly last: number;
  readonly size?: number;
}

/** The bytes that an answer holds, if it says so and its length agrees. */
export function rangeOf(response: IncomingMessage): ByteRange | undefined {
  const match = /^(?:bytes[ =:]*)?(\d+)-(\d+) ?\/ ?(\d+|\*)$/i.exec(response.headers['content-range'] ?? '');
  if (!match) return undefined;
  const [start, last] = [Number(match[1]), Number(match[2])];
  const count = last - start + 1;
  if (count < 1 || (lengthOf(response) ?? count) !== count) return undefined;
  return { start, last, size: match[3] === '*' ? undefined : Number(match[3]) };
}

/** Any success but "not ready yet". */
export function isSuccess({ statusCode = 0 }: IncomingMessage): boolean {
  return statusCode >= 200 && statusCode < 300 && statusCode !== 202;
}

/** Whether a success holds the whole file. Some servers send a range as a 200, and some the whole as a 206. */
export function isWhole(response: IncomingMessage): boolean {
  const range = rangeOf(response);
  return range ? range.start === 0 && range.last + 1 === range.size : response.statusCode !== 206;
}

export function attributesOf(headers: IncomingHttpHeaders): Attributes {
  const ascii = (value = ''): string | undefined =>
    value && value.length <= MAX_ATTRIBUTE_LENGTH && isSendable(value) ? value : undefined;
  return {
    ContentType: ascii(headers['content-type']),
    ContentEncoding: ascii(headers['content-encoding']),
    ContentLanguage: ascii(headers['content-language']),
    ContentDisposition: ascii(headers['content-disposition']),
  };
}
