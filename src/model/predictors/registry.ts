export const MODELS = ['adaptive', 'kernel'] as const;
export type ModelName = (typeof MODELS)[number];
