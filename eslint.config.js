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

export default defineConfig(
  { ignores: ['dist', '.tap', 'wakecast-data'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    // A switch over a union names every member, so that a new one is never passed over silently.
    rules: { '@typescript-eslint/switch-exhaustiveness-check': 'warn' },
  },
  layerRules,
);
