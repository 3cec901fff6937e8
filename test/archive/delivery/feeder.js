// Reads counts, adds so many records to a Recorder for each, and prints what a flush then gives.
import { createInterface } from 'node:readline';
import { Recorder } from '../../../dist/archive/delivery/recorder.js';
import { Logs } from '../../../dist/log/log.js';
import { loadMesh } from '../../../dist/mesh/mesh.js';
import { sampleRecord } from '../../outputs/sample.js';

const [path, data] = process.argv.slice(2);
const mesh = await loadMesh(path);
const recorder = await Recorder.open({ mesh, host: 'ams', data, log: new Logs().of('delivery') });
const start = new Date().toISOString();
let added = 0;
for await (const line of createInterface({ input: process.stdin })) {
  for (let left = Number(line); left > 0; left--) {
    recorder.add(sampleRecord({ id: `r${added++}`, start, end: start }));
  }
  const flushed = await recorder.flush();
  console.log(JSON.stringify({ ...recorder.status(), ...flushed }));
}
await recorder.close();
