/** The codes that perfSONAR's services answer with. */
type ResultCode =
  | 'error.common.parse_error'
  | 'error.ma.chaining'
  | 'error.ma.event_type'
  | 'error.ma.invalid_key'
  | 'error.ma.invalid_subject'
  | 'error.ma.message.content'
  | 'error.ma.message.type'
  | 'error.ma.no_metadata_data_pair'
  | 'error.ma.parameters'
  | 'error.ma.select'
  | 'error.ma.storage'
  | 'error.ma.structure'
  | 'error.ma.transport';

/** A request, or a part of one, that is answered with a result code. */
export class ResultError extends Error {
  constructor(
    readonly code: ResultCode,
    message: string,
  ) {
    super(message);
  }
}
