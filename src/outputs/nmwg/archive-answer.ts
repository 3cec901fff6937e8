import type { Archive, Horizons } from '../../archive/archive.js';
import type { Mesh } from '../../mesh/mesh.js';
import { Addresses } from './addresses.js';
import { Matcher } from './match.js';
import { dataPieces, description, keyOf, viewParameters } from './measurements.js';
import type { Measurement } from './measurements.js';
import { pair, parametersTag, resultPair } from './message.js';
import { questionOf, type Question, type Request } from './request.js';
import { ResultError } from './result.js';
import { SampleReader } from './samples.js';
import { SELECT_PARAMETERS, selectionOf, type Selection } from './selection.js';
import { tag } from './write-xml.js';

export interface Source {
  archive: Archive;
  mesh: Mesh | undefined;
  nowMs: number;
}

/** One pair of the answer. */
interface Part {
  id: string;
  /** The id of the request's metadata. */
  asked: string;
  measurement: Measurement;
}

/** A key carries the selection that it was asked with. */
function keyPair({ id, asked, measurement }: Part, { parameters }: Question): string {
  const selected = Object.fromEntries(
    SELECT_PARAMETERS.map((name) => [name, parameters.get(name)]),
  );
  const values = parametersTag(`${id}.key.parameters`, { maKey: keyOf(measurement), ...selected });
  const key = tag('nmwg:key', { id: `${id}.key` }, [values]);
  return pair(id, description(id, measurement), [key], asked);
}

async function* dataPair(part: Part, selection: Selection, reader: SampleReader, kept: Horizons) {
  const { id, asked, measurement } = part;
  const { characteristic, series } = measurement;
  const { startMs, endMs, grid, consolidation } = selection;
  if (grid && characteristic.consolidations?.includes(consolidation) === false) {
    const message =
      `Rollups keep no ${consolidation} of ${characteristic.name}. ` +
      'Leave out the resolution to get each record.';
    yield resultPair(id, new ResultError('error.ma.select', message), asked);
    return;
  }
  const keptMs = kept[grid?.level ?? 'records'] ?? -Infinity;
  const content = description(id, measurement, {
    startTime: startMs / 1000,
    endTime: endMs / 1000,
    ...viewParameters(measurement, selection),
    keptSince: keptMs > startMs ? keptMs / 1000 : undefined,
  });
  const head = { id, metadata: tag('nmwg:metadata', { id, metadataIdRef: asked }, content) };
  const samples = reader.read(
    { ...series, since: new Date(startMs), until: new Date(endMs) },
    grid,
  );
  if (yield* dataPieces(head, characteristic, samples, consolidation)) return;
  // perfSONAR's clients look for these words.
  yield pair(id, content, [tag('nmwgr:datum', {}, 'Query returned 0 results')], asked);
}

/** The pairs for each trigger in turn. A fault in one trigger leaves the others their answers. */
export async function* archivePieces(request: Request, { archive, mesh, nowMs }: Source) {
  const matcher = new Matcher(await archive.paths(), new Addresses(archive, mesh));
  const reader = new SampleReader(archive);
  let count = 0;
  for (const asked of request.triggers) {
    // Also the archive's chance to give way to other work, or to end a request that takes too long.
    const horizons = await archive.horizons();
    try {
      const question = questionOf(request, asked);
      const selection = selectionOf(question.parameters, nowMs);
      for (const measurement of await matcher.find(question)) {
        const part = { id: `metadata.${++count}`, asked, measurement };
        if (request.type === 'MetadataKeyRequest') yield keyPair(part, question);
        else yield* dataPair(part, selection, reader, horizons);
      }
    } catch (error) {
      if (!(error instanceof ResultError)) throw error;
      yield resultPair(`metadata.${++count}`, error, asked);
    }
  }
}
