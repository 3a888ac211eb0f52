/** The baseline: a bare Fastify that only parses the body and answers a constant. */
import { log } from 'node:console';
import Fastify from 'fastify';

const LINE = /\[(\d+)\].*? (\d+)\.(\d+): (\w+): (.*)/;
const ANSWER = { ok: true };

const app = Fastify({ bodyLimit: 2 ** 25 });
app.post('/v1/hosts/:host/events', () => ANSWER);
app.get('/v1/hosts/:host/cpus/:cpu/next-event', () => ANSWER);
app.post('/v1/hosts/:host/trace', ({ body }) => {
  let matched = 0;
  for (const line of body.split('\n')) if (LINE.exec(line)) matched++;
  return { matched };
});

const url = await app.listen({ host: '127.0.0.1', port: 0 });
log(JSON.stringify({ url, msg: 'listening' }));
