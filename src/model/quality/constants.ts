/** The constants for judging a host's data, and for telling whose clock a batch is on. */
import { NS_PER_S } from '../time.ts';

// The report: `quality.ts`.

/** The observed share covers this long, and a warning about events lasts as long. */
export const QUALITY_WINDOW_NS = 60 * NS_PER_S;

// Clocks and machines: `identity.ts`. Whole seconds are exact enough there.

/** Events that are later than this are not from senders racing each other, but from another clock. */
export const RACE_S = 10;
export const RACE_NS = RACE_S * NS_PER_S;
/** This many batches in a row on an earlier clock are a reboot. One or two may be old ones sent again. */
export const BATCHES_TO_RESTART = 3;
/** Several CPUs that are this far behind the host clock are on another, even if none of them is late. */
export const FAR_BEHIND_S = 3600;
/** A step forward of a day may be a mistake, so the state from before it is kept... */
export const JUMP_S = 86_400;
/** ...for this many batches. */
export const BATCHES_TO_TRUST_JUMP = 4;
/** The years 2000 and 2100 on the wall clock. No uptime is that long. */
export const FIRST_DATE_S = 946_684_800;
export const LAST_DATE_S = 4_102_444_800;
/** An uptime is under ten years. */
export const MAX_UPTIME_S = 315_360_000;
/** The earlier boot ids that are remembered, and so the machines under one name that are noticed. */
export const REMEMBERED_BOOT_IDS = 8;
/** A second clock that has come back this often belongs to another sender. */
export const ALTERNATIONS_TO_WARN = 2;
/** A warning about the host's identity lasts this many batches, which is a minute of an agent's. */
export const WARNING_BATCHES = 60;
