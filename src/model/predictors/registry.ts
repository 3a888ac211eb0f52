/**
 * The predictors of the next interrupt, by the name that `model=` takes.
 *
 * An entry here is all that a new one needs. The routes, the library, `send`, `score`, the running
 * hit rate, the metrics, the dashboard and the saved state all follow this table.
 */
import { adaptivePredictor } from './adaptive/adaptive.ts';
import { kernelPredictor } from './kernel.ts';
import type { Predictor } from './predictor.ts';
import { variancePredictor } from './variance.ts';

const TABLE = {
  adaptive: adaptivePredictor,
  kernel: kernelPredictor,
  variance: variancePredictor,
} satisfies Record<string, Predictor>;

export type ModelName = keyof typeof TABLE;

export const PREDICTORS: Readonly<Record<ModelName, Predictor>> = TABLE;
export const MODELS = Object.keys(TABLE) as readonly ModelName[];
export const DEFAULT_MODEL = 'adaptive' satisfies ModelName;

/** Those that keep an estimator for each irq. An irq holds its estimators in this order. */
export const INCREMENTAL_PREDICTORS = Object.values(PREDICTORS).filter(
  (predictor) => predictor.kind === 'incremental',
);

export function perModel<T>(valueOf: (model: ModelName) => T): Record<ModelName, T> {
  return Object.fromEntries(MODELS.map((model) => [model, valueOf(model)])) as Record<ModelName, T>;
}
