/** `wakecast demo`: the service in memory, with the bundled recordings as its fleet. */
import { randomUUID } from 'node:crypto';
import { Client } from '../client/client.ts';
import { Subcommand } from './flags.ts';
import { addListenFlags, listen, type ListenFlags } from './listen.ts';

export const demoCommand = addListenFlags(new Subcommand('demo'), 'warn')
  .description('run the service in memory, with the bundled recordings as a small live fleet')
  .option('--tasks', 'replay the names of tasks too, to see which programs wake the CPUs')
  .action(demo);

async function demo({ tasks = false, ...flags }: ListenFlags & { tasks?: boolean }): Promise<void> {
  // The replay gets a token of its own, because those given may all be read-only.
  const ownToken = (flags.token ?? flags.readToken) && randomUUID();
  const token = ownToken ? [...(flags.token ?? []), ownToken] : undefined;
  const [{ url: boundUrl }, { startReplay }] = await Promise.all([
    listen({ ...flags, token }, { store: 'memory' }),
    import('../demo/replay.ts'),
  ]);
  const url = browsableUrl(boundUrl);
  await startReplay(new Client({ url, token: ownToken }), tasks);
  console.log(`The demo fleet is running. Open ${url}/ to see it, and press Ctrl-C to stop.`);
  if (!tasks) console.log('Task names are off. To see which programs wake the CPUs, add --tasks.');
}

/** An address that means "every interface" can be listened on, but not browsed to. */
function browsableUrl(url: string): string {
  return url.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
}
