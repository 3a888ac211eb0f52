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
  /** Field errors listed in one answer. */
  errors: 20,
  /** Rows in a page of hosts, or in a list of the fleet forecast. */
  listLength: 1000,
} as const;
