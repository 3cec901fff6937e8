export { linkStatusDocument } from './link-status.js';
export { MOST_REQUEST_BYTES } from './read-xml.js';
export { readRequest, SOAP_1_2, type Request } from './request.js';
export { ResultError } from './result.js';
export { errorResponse, respond } from './service.js';
