/** `npm run test:long` sets it. */
export const LONG = Boolean(process.env.LONG);

/** How many rounds a slow randomised test does: `full` in a long run, and else the first third. */
export const rounds = (full: number) => (LONG ? full : Math.ceil(full / 3));
