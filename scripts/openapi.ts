/** Writes `openapi.yaml` from the routes' schemas. */
import { writeFileSync } from 'node:fs';
import { buildApp } from '../src/http/app.ts';
import { packagePath } from '../src/package.ts';

const app = await buildApp();
await app.ready();
writeFileSync(packagePath('openapi.yaml'), app.swagger({ yaml: true }));
await app.close();
