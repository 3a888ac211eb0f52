/** Writes `openapi.yaml` from the routes' schemas. */
import { writeFileSync } from 'node:fs';
import { buildApp } from '../src/http/app.ts';
import { packagePath } from '../src/package.ts';

const app = await buildApp();
writeFileSync(packagePath('openapi.yaml'), (await app.inject('/openapi.yaml')).body);
await app.close();
