const MIB = 2 ** 20;

/** A file that claims more than one of these is taken to be damaged. `docs/trace-dat.md` states them. */
export const DAT_LIMITS = {
  /** Any offset in the file, and any size. */
  fileBytes: 2 ** 40,
  /** One part of the header, after decompression. The largest is the symbol table, of about 10 MB. */
  partBytes: 64 * MIB,
  /** What is read of a description of the pages or of a tracepoint. A real one has about 1 kB. */
  formatBytes: 8192,
  /** A tracepoint's id has 16 bits. */
  formats: 65_536,
  /** There is one for each CPU of each instance, and a few more. */
  options: 65_536,
  /** The options together. */
  optionBytes: 64 * MIB,
  sections: 4096,
  instances: 256,
  /** The CPUs of all instances together. */
  cpuBuffers: 32_768,
  minPageBytes: 512,
  maxPageBytes: 4 * MIB,
  /** One chunk of pages, after decompression. trace-cmd puts ten pages in each. */
  chunkBytes: 40 * MIB,
  /** The pages that are in memory at once: a chunk for each CPU. */
  heldBytes: 192 * MIB,
  /** A name in the header, such as that of an instance. */
  stringBytes: 256,
};
