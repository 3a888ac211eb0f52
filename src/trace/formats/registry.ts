export const TRACE_FORMATS = [
  'ftrace',
  'trace-cmd',
  'perf',
  'systrace',
  'babeltrace',
  'csv',
] as const;

export type TraceFormat = (typeof TRACE_FORMATS)[number];
