const KIB = 1024;
const MIB = 1024 * KIB;

/** The bounds of one request. `docs/limits.md` lists them all. */
export const REQUEST_LIMITS = {
  /** A batch or a trace, after decompression. */
  batchBytes: 32 * MIB,
  /** Settings or a what-if. */
  documentBytes: 256 * KIB,
  /** Objects and arrays inside one another. A batch needs three. */
  nesting: 16,
  /** Different field names in one JSON body, label keys among them. */
  fieldNames: 1024,
  /** Field errors listed in one answer. */
  errors: 20,
  /** Rows in a page of hosts, or in a list of the fleet forecast. */
  listLength: 1000,
  /** Hosts in one scrape of `/metrics/hosts`. It is as many as a fleet has by default. */
  scrapedHosts: 20_000,
  /** The URL and the headers together. */
  headerBytes: 16 * KIB,
  /** How long a client may take to send its headers, and its whole request. */
  headersSeconds: 10,
  requestSeconds: 60,
} as const;

/** The bounds of all requests together. Past one, the service sheds load. */
export const LOAD_LIMITS = {
  connections: 25_000,
  /** Bodies that are arriving or waiting, after decompression. */
  bodyBytes: 192 * MIB,
  /** Events of the batches that have yet to begin. They are a few seconds of work. */
  waitingEvents: 500_000,
  /** Decoded events that wait for the store. Each takes about 120 bytes. */
  events: 1_000_000,
  /** Requests in the queue of one host. */
  waitingForHost: 1024,
  /** How long a request may have waited for the processor. */
  queueSeconds: 5,
} as const;
