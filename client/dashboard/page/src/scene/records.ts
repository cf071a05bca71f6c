import {
  type BufferGeometry,
  DynamicDrawUsage,
  InstancedBufferGeometry,
  InstancedInterleavedBuffer,
  InterleavedBuffer,
  InterleavedBufferAttribute,
} from "three";

/**
 * A geometry's vertices or instances, as a table with keys. Setting or deleting a record takes the
 * same time however many there are, and only what changed is sent to the graphics card.
 */
export class Records<Key> {
  private readonly slots = new Map<Key, number>();
  private readonly keys: Key[] = [];
  private readonly stride: number;
  private buffer: InterleavedBuffer;

  /** A record holds a 3-vector for each attribute. */
  constructor(
    private readonly geometry: BufferGeometry,
    private readonly attributes: string[],
  ) {
    this.stride = 3 * attributes.length;
    this.buffer = this.allocate(256);
    this.showCount();
  }

  get size(): number {
    return this.keys.length;
  }

  set(key: Key, values: ArrayLike<number>): void {
    let slot = this.slots.get(key);
    if (slot === undefined) {
      slot = this.keys.push(key) - 1;
      this.slots.set(key, slot);
      if (slot === this.buffer.count) this.grow();
      this.showCount();
    }
    this.write(slot, values);
  }

  /** The last record moves into the gap. */
  delete(key: Key): void {
    const slot = this.slots.get(key);
    if (slot === undefined) return;
    this.slots.delete(key);
    const lastKey = this.keys.pop() as Key;
    if (slot < this.size) {
      this.keys[slot] = lastKey;
      this.slots.set(lastKey, slot);
      this.write(slot, this.read(this.size));
    }
    this.showCount();
  }

  clear(): void {
    this.slots.clear();
    this.keys.length = 0;
    this.showCount();
  }

  /** Every record, or `most` of them spread evenly. */
  sample(most: number): ArrayLike<number>[] {
    const length = Math.min(most, this.size);
    return Array.from({ length }, (_, index) =>
      this.read(Math.floor((index * this.size) / length)),
    );
  }

  private read(slot: number): ArrayLike<number> {
    return this.buffer.array.subarray(slot * this.stride, (slot + 1) * this.stride);
  }

  private write(slot: number, values: ArrayLike<number>): void {
    const { buffer, stride } = this;
    buffer.array.set(values, slot * stride);
    buffer.needsUpdate = true;
    // Ranges pile up while nothing is drawn. Beyond some number, one for the whole is cheaper.
    if (buffer.updateRanges[0]?.count === buffer.array.length) return;
    if (buffer.updateRanges.length < buffer.count / 8) {
      buffer.addUpdateRange(slot * stride, stride);
    } else {
      buffer.clearUpdateRanges();
      buffer.addUpdateRange(0, buffer.array.length);
    }
  }

  private grow(): void {
    const { array, count } = this.buffer;
    this.geometry.dispose();
    this.buffer = this.allocate(2 * count);
    this.buffer.array.set(array);
  }

  private allocate(capacity: number): InterleavedBuffer {
    const Buffer =
      this.geometry instanceof InstancedBufferGeometry
        ? InstancedInterleavedBuffer
        : InterleavedBuffer;
    const buffer = new Buffer(new Float32Array(capacity * this.stride), this.stride).setUsage(
      DynamicDrawUsage,
    );
    this.attributes.forEach((name, index) =>
      this.geometry.setAttribute(name, new InterleavedBufferAttribute(buffer, 3, 3 * index)),
    );
    return buffer;
  }

  private showCount(): void {
    if (this.geometry instanceof InstancedBufferGeometry) this.geometry.instanceCount = this.size;
    else this.geometry.setDrawRange(0, this.size);
  }
}
