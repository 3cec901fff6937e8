import { openArchive } from '../../src/archive/archive.js';

/** Every record in an agent's data folder, without the cost of a process. */
export async function recordsIn(data) {
  const archive = await openArchive({ data, create: false });
  const records = [];
  for await (const record of archive.records()) records.push(record);
  await archive.close();
  return records;
}
