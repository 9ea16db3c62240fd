const POLYNOMIAL = 0xedb88320;

/** S3 writes a CRC32 as four big-endian bytes in base64. */
export function encodeCrc32(value: number): string {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value >>> 0);
  return bytes.toString('base64');
}

/** The CRC32 in an S3 reply, unless it is only a checksum of the parts' checksums. */
export function fullCrc32(reply: { ChecksumCRC32?: string; ChecksumType?: string }): string | undefined {
  return reply.ChecksumType === 'COMPOSITE' || reply.ChecksumCRC32?.includes('-')
    ? undefined
    : reply.ChecksumCRC32;
}

/** One that is not known differs from none. */
export function crc32sDiffer(one: string | undefined, other: string | undefined): boolean {
  return Boolean(one && other && one !== other);
}

/** The CRC32 of the parts laid end to end, from theirs alone. */
export function combineCrc32(parts: readonly { size: number; crc32: string }[]): string {
  const shifts = new Map([...new Set(parts.map(({ size }) => size))].map((size) => [size, shiftBy(size)]));
  let whole = 0;
  for (const { size, crc32 } of parts) {
    whole = multiply(whole, shifts.get(size) ?? 0) ^ Buffer.from(crc32, 'base64').readUInt32BE();
  }
  return encodeCrc32(whole);
}

/** Appending n bytes multiplies a CRC by x^(8n). Bits are reflected, so the top one stands for x^0. */
function shiftBy(bytes: number): number {
  let power = 0x8000_0000;
  let square = 0x0080_0000;
  for (let rest = bytes; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) power = multiply(power, square);
    square = multiply(square, square);
  }
  return power;
}

/** The product of two polynomials over GF(2), modulo the CRC's. */
function multiply(a: number, b: number): number {
  let product = 0;
  let term = b;
  for (let bit = 31; bit >= 0; bit--) {
    if ((a >>> bit) & 1) product ^= term;
    term = term & 1 ? (term >>> 1) ^ POLYNOMIAL : term >>> 1;
  }
  return product;
}
