/**
 * The stored key of every list in a saved host that the estimate of its memory counts. The test
 * fails on any other, and on one that no worst input makes. Before you add a key here:
 *
 * 1. Give the list a bound, and a row in `src/fleet/hosts/footprint/parts.ts`.
 * 2. Add an input that fills it to `footprint-inputs.ts`.
 */
export const COUNTED_LISTS = `
  areLong averagesNs awake background bootIds brieflyAwake byClass byCpu byIrq byLength
  byLengthNs byOrigin byState cancelled cancels causes counts cpus cutShort dutiesKept earlier
  echoes ended expiries fired fires fits found gapsNs groups habits handedOver highres holes
  idleStates irqEffects irqs irqsWake isolated joined justAfter keepsTick keys list long longNs
  migrators names nodes origins owned pending pulls ran recent repeats reported routines rows
  runByOwner runsTask seats sentBy shares short sleptNs sleptThrough slots sources spans strata
  surprises suspects tasks tick tickFollows timer timerOrigins timerProfiles totalsNs unmovableIrqs
  variance wakesOwner wakeupsNs wakings warnings whileAwake woke woken
`
  .trim()
  .split(/\s+/);
