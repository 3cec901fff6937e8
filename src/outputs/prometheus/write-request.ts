import protobuf from 'protobufjs/minimal.js';
import snappy from 'snappyjs';
import type { Labels } from './families.js';
import type { Change } from './paths.js';

/** A field's number and wire type, as protobuf packs them. */
const tag = { nested1: 0x0a, nested2: 0x12, double1: 0x09, varint2: 0x10 };

/**
 * The body of a remote write 1.0 request, in Snappy's block format:
 *
 *     WriteRequest { repeated TimeSeries = 1 }
 *     TimeSeries   { repeated Label = 1; repeated Sample = 2 }
 *     Label        { string name = 1; string value = 2 }    sorted by name, none empty
 *     Sample       { double value = 1; int64 unixMs = 2 }
 */
export function encodeWriteRequest(
  changes: readonly Change[],
  common: Labels,
): Uint8Array<ArrayBuffer> {
  const writer = protobuf.Writer.create();
  for (const { labels: ofPath, timeMs, samples } of changes) {
    for (const { family, labels, value } of samples) {
      writer.uint32(tag.nested1).fork();
      const all = Object.entries({ __name__: family.name, ...common, ...ofPath, ...labels });
      for (const [name, text] of all.sort(([a], [b]) => (a < b ? -1 : 1))) {
        if (text === '') continue;
        writer.uint32(tag.nested1).fork();
        writer.uint32(tag.nested1).string(name).uint32(tag.nested2).string(text).ldelim();
      }
      writer.uint32(tag.nested2).fork().uint32(tag.double1);
      // The stale marker is the NaN 0x7ff0000000000002, whose bits a JavaScript number may lose.
      if (Number.isNaN(value)) writer.fixed32(2).fixed32(0x7ff00000);
      else writer.double(value);
      writer.uint32(tag.varint2).int64(timeMs).ldelim().ldelim();
    }
  }
  return snappy.compress(writer.finish());
}
