import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

/** What each folder of `src` may import from the others. Imports run one way, down this list. */
const layers = {
  model: [],
  store: [],
  trace: ['model'],
  api: ['model'],
  score: ['model', 'trace'],
  compare: ['model'],
  client: ['model', 'api'],
  agent: ['model', 'trace', 'api', 'client'],
  fleet: ['model', 'trace', 'api', 'store'],
  http: ['model', 'trace', 'api', 'store', 'fleet'],
  demo: ['model', 'trace', 'api', 'client'],
  dashboard: ['model', 'trace', 'api', 'client'],
};

const layerRules = Object.entries(layers).map(([folder, allowed]) => {
  const others = [...Object.keys(layers), 'cli'].filter(
    (name) => name !== folder && !allowed.includes(name),
  );
  const patterns = [
    { regex: `^(\\.\\./)+(${others.join('|')})/`, message: 'Imports run one way.' },
  ];
  if (folder === 'model') patterns.push({ regex: '^[^.]', message: 'The model stands alone.' });
  return {
    files: [`src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
});

/**
 * The language leaves the last bits of these to the engine, so with them two replicas could learn
 * different state from the same log. The model also has no clock and no random numbers.
 */
const inexact = 'exp|expm1|log|log1p|log2|log10|pow|cbrt|hypot|a?(sin|cos|tan)h?|atan2|random';
const message = 'The model must give the same bits everywhere. See docs/architecture.md.';
const deterministicRules = {
  files: ['src/model/**'],
  rules: {
    'no-restricted-globals': ['error', 'Date', 'performance', 'process', 'crypto', 'Intl'],
    'no-restricted-syntax': [
      'error',
      { selector: `MemberExpression[object.name='Math'][property.name=/^(${inexact})$/]`, message },
      { selector: "[operator='**'], [operator='**=']", message },
    ],
  },
};

export default defineConfig(
  { ignores: ['dist', '.tap', 'wakecast-data'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    // A switch over a union names every member, so that a new one is never passed over silently.
    rules: { '@typescript-eslint/switch-exhaustiveness-check': 'error' },
  },
  layerRules,
  deterministicRules,
);
