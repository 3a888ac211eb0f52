import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { Connection } from '../../../src/agent/http/connection.ts';
import { ResponseReader } from '../../../src/agent/http/response-reader.ts';
import { serve } from '../serve.ts';

const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

function read(text: string, pieceBytes = Infinity) {
  const reader = new ResponseReader();
  const bytes = Buffer.from(text);
  let response;
  for (let at = 0; at < bytes.length && !response; at += pieceBytes) {
    response = reader.add(bytes.subarray(at, at + pieceBytes));
  }
  response ??= reader.end();
  return response && [response.status, response.text, response.keepsAlive];
}

t.test('a response is read alike in pieces of any size', async (t) => {
  const cases: [string, unknown][] = [
    [`${OK}Content-Length: 3\r\n\r\naé`, [200, 'aé', true]],
    [`${CHUNKED}2;x=y\r\n\r\n\r\nA\r\n12345678é\r\n0\r\n\r\n`, [200, '\r\n12345678é', true]],
    [`${CHUNKED}1\r\na\r\n0\r\nTrailer: b\r\n\r\n`, [200, 'a', true]],
    [`HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 204\r\n\r\n`, [204, '', true]],
    [`${OK}Connection: Close\r\ncontent-length:0\r\n\r\n`, [200, '', false]],
    ['HTTP/1.0 502 Bad Gateway\r\n\r\nup to the end', [502, 'up to the end', false]],
    [`${OK}Content-Length: 3\r\n\r\nab`, undefined],
    [`${CHUNKED}1\r\na\r\n0\r\n`, undefined],
  ];
  const property = fc.property(fc.integer({ min: 1, max: 90 }), (pieceBytes) => {
    for (const [text, wanted] of cases) assert.deepEqual(read(text, pieceBytes), wanted);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 100 }));
  t.same(read(`${OK}Content-Length: 1\r\n\r\nab`), [200, 'a', false]);
});

t.test('what is no response is refused', async (t) => {
  t.throws(() => read('SSH-2.0\r\n\r\n'), /not HTTP/);
  t.throws(() => read(`${OK}Content-Length: -1\r\n\r\n`), /damaged length/);
  t.throws(() => read(`${CHUNKED}x\r\n`), /damaged chunk/);
  t.throws(() => read(`${OK}\r\n${'a'.repeat(2 ** 20)}`, 65_536), /too long/);
});

t.test('the connection is kept, and made again once the server has given it up', async (t) => {
  const sockets: unknown[] = [];
  const steps = ['answer', 'answer', 'drop', 'close', 'answer', 'drop', 'drop'];
  const url = new URL(
    await serve(t, (request, response) => {
      sockets.push(request.socket);
      const step = steps.shift();
      if (step === 'drop') return response.destroy();
      if (step === 'close') response.setHeader('connection', 'close');
      request.pipe(response);
    }),
  );
  const connection = new Connection(url);
  const echo = async (text: string) =>
    (await connection.request('POST', url, '', Buffer.from(text))).text;
  for (const text of ['a', 'b'.repeat(300_000), 'c', 'd']) t.ok((await echo(text)) === text);
  await t.rejects(echo('e'), { message: /Cannot reach/, retryable: true });
  t.same(
    sockets.map((socket) => sockets.indexOf(socket)),
    [0, 0, 0, 3, 4, 4, 6],
  );
});
