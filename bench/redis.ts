/** A redis-server of the benchmark's own, and what it has used. */
import { needsRedis, startRedis, type RedisServer } from '../test/support/redis.ts';
import { report } from './measure.ts';

export async function withRedis(work: (redis: RedisServer) => Promise<void>): Promise<void> {
  if (needsRedis.skip) return report('Redis', '-', needsRedis.skip);
  const cleanUps: (() => unknown)[] = [];
  try {
    await work(await startRedis({ teardown: (cleanUp) => cleanUps.unshift(cleanUp) }));
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

export async function usageOf(redis: RedisServer) {
  const fields = ['used_cpu_user', 'used_cpu_sys', 'total_net_input_bytes'];
  const values = await Promise.all(fields.map((field) => redis.info(field)));
  const [user = 0, system = 0, bytesIn = 0] = values.map(Number);
  return { cpuSeconds: user + system, bytesIn };
}
