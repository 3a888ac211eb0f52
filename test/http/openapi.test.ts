import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import t from 'tap';
import { packagePath } from '../../src/package.ts';
import { startApp } from '../support/app.ts';

const { app, get, call } = await startApp(t);
const file = packagePath('openapi.yaml');

t.test('openapi.yaml is current', async (t) => {
  await app.ready();
  const yaml = app.swagger({ yaml: true });
  t.ok(yaml === readFileSync(file, 'utf8'), 'if not, run `npm run openapi`');
  for (const path of ['/openapi.yaml', '/docs/yaml']) t.ok((await get(path)) === yaml, path);
});

t.test('the Redocly linter has no error or warning', async (t) => {
  const env = {
    PATH: process.env.PATH,
    REDOCLY_TELEMETRY: 'off',
    REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true',
  };
  const linter = packagePath('node_modules/@redocly/cli/bin/cli.js');
  const { stdout } = spawnSync(process.execPath, [linter, 'lint', '--format=json', file], { env });
  t.same(JSON.parse(String(stdout)).problems, []);
});

t.test('the examples of request bodies are accepted', async (t) => {
  const { components, paths } = await get('/docs/json');
  const exampleOf = (name: string) => components.schemas[name].examples[0];
  const { example } = paths['/v1/hosts/{host}/trace'].post.requestBody.content['text/plain'];
  t.equal((await call('PUT', '/v1/hosts/a', exampleOf('SettingsInput'))).status, 200);
  t.equal((await call('POST', '/v1/hosts/a/trace', example)).body.accepted, 1);
  t.equal((await call('POST', '/v1/hosts/a/events', exampleOf('BatchInput'))).body.accepted, 3);
  t.equal((await call('POST', '/v1/hosts/a/forecast', exampleOf('WhatIfInput'))).status, 200);
});
