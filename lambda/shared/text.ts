export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** The encoding that a byte-order mark declares; UTF-8 without one. `TextDecoder` drops the mark itself. */
export function encodingOf(bytes: Uint8Array): TextEncoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  return 'utf-8';
}

/** Node sends a header as Latin-1 and the SDK signs it as UTF-8, so S3 accepts only ASCII. A line break would end it. */
export function isSendable(header: string): boolean {
  return /^[\t -~]*$/.test(header);
}
