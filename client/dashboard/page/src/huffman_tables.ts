// Many webcams leave the Huffman tables out of their Motion JPEG, which then means those of the
// JPEG standard's annex K. A browser need not know that.
const STANDARD_SEGMENT_HEX = [
  "ffc401a20000010501010101010100000000000000000102030405060708090a0b100002010303020403",
  "050504040000017d01020300041105122131410613516107227114328191a1082342b1c11552d1f02433",
  "627282090a161718191a25262728292a3435363738393a434445464748494a535455565758595a636465",
  "666768696a737475767778797a838485868788898a92939495969798999aa2a3a4a5a6a7a8a9aab2b3b4",
  "b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae1e2e3e4e5e6e7e8e9eaf1f2f3f4f5f6f7f8",
  "f9fa0100030101010101010101010000000000000102030405060708090a0b1100020102040403040705",
  "040400010277000102031104052131061241510761711322328108144291a1b1c109233352f0156272d1",
  "0a162434e125f11718191a262728292a35363738393a434445464748494a535455565758595a63646566",
  "6768696a737475767778797a82838485868788898a92939495969798999aa2a3a4a5a6a7a8a9aab2b3b4",
  "b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae2e3e4e5e6e7e8e9eaf2f3f4f5f6f7f8f9fa",
].join("");
const STANDARD_SEGMENT = Uint8Array.from(STANDARD_SEGMENT_HEX.match(/../g) ?? [], (byte) =>
  parseInt(byte, 16),
);

/** The parts of a whole JPEG. Tables of its own come after the standard ones, and so replace them. */
export function withHuffmanTables(jpeg: Uint8Array): Uint8Array[] {
  // The first two bytes are the start marker, and an APP0 segment must directly follow it.
  const hasApp0 = jpeg[2] === 0xff && jpeg[3] === 0xe0;
  const place = hasApp0 ? 4 + 256 * (jpeg[4] ?? 0) + (jpeg[5] ?? 0) : 2;
  return [jpeg.subarray(0, place), STANDARD_SEGMENT, jpeg.subarray(place)];
}
