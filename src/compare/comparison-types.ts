/** What changed from one report to another, as plain JSON. */
import type { ReportOrigin } from '../model/report/report-types.ts';

/** One figure of both reports. The last three are null if it could not be tested. */
export interface Change {
  before: number;
  after: number;
  /** `after` minus `before`. */
  difference: number;
  /** Half the width of the 95% confidence interval of `difference`, for this figure taken alone. */
  margin: number | null;
  /** Of Welch's t-test, adjusted by Holm's method for the other figures that were tested. */
  pValue: number | null;
  /** The difference is more than the variation within the two reports explains. */
  significant: boolean | null;
}

export interface Comparison {
  perSecond: Change;
  /** Null unless both reports show it. */
  asleepShare: Change | null;
  /** Those that are in both reports. */
  cpus: { cpu: number; perSecond: Change; asleepShare: Change | null }[];
  /** This and the next have the largest change first. They are empty if they cannot be compared. */
  sources: (ReportOrigin & { perSecond: Change })[];
  tasks: { task: string; ranPerSecond: Change; causedPerSecond: Change; ticksPerSecond: Change }[];
  /** By index. Where CPUs or reports differ in a state's name, `name` has each, joined by `/`. */
  states: { state: number; name?: string; entriesPerSecond: Change; timeShare: Change }[];
  /** Why some or all of it was not compared or tested, and what else to bear in mind. */
  warnings: string[];
}
