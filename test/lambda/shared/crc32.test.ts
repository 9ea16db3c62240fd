import { crc32 } from 'node:zlib';

import fc from 'fast-check';

import { combineCrc32, encodeCrc32 } from '../../../lambda/shared/crc32';

test("the parts' checksums combine to the checksum of the whole", () => {
  const property = fc.property(fc.array(fc.uint8Array({ maxLength: 600, size: 'max' })), (parts) => {
    const combined = combineCrc32(
      parts.map((part) => ({ size: part.length, crc32: encodeCrc32(crc32(part)) })),
    );
    expect(combined).toBe(encodeCrc32(crc32(Buffer.concat(parts))));
  });
  fc.assert(property, { seed: 1 });
});

test('parts above 4 GiB combine like the smaller ones that make them up', () => {
  const gibibyte = { size: 2 ** 30, crc32: 'q83vEg==' };
  const five = { size: 5 * 2 ** 30, crc32: combineCrc32(Array(5).fill(gibibyte)) };

  expect(combineCrc32([five, five])).toBe(combineCrc32(Array(10).fill(gibibyte)));
});
