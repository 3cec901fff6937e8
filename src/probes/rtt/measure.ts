export type { RawRoundTrips, RoundTripJob, RoundTripResult } from './job.js';
// measureRoundTrips(job: RoundTripJob, context: ProbeContext): Promise<RoundTripResult | undefined>
