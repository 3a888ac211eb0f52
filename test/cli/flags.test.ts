import t from 'tap';
import {
  dropUnsetVariables,
  labelOption,
  nodesOption,
  Subcommand,
  tokenOption,
} from '../../src/cli/flags.ts';

function parse(args: string[], env = {}) {
  Object.assign(process.env, env);
  const command = new Subcommand().option('--port <port>', '', '8080').option('--no-auth');
  for (const option of [labelOption, nodesOption, tokenOption]) command.addOption(option());
  try {
    dropUnsetVariables(command);
    return command.parse(args, { from: 'user' }).opts();
  } finally {
    for (const name of Object.keys(env)) delete process.env[name];
  }
}

t.test('a flag wins over its variable', async (t) => {
  t.has(parse([], { WAKECAST_PORT: '1' }), { port: '1' });
  t.has(parse(['--port=2'], { WAKECAST_PORT: '1' }), { port: '2' });
});

t.test("a switch's variable is true or false", async (t) => {
  t.has(parse([], { WAKECAST_NO_AUTH: 'TRUE' }), { auth: false });
  t.has(parse([], { WAKECAST_NO_AUTH: '0' }), { auth: true });
  t.throws(() => parse([], { WAKECAST_NO_AUTH: 'maybe' }), /must be true or false/);
});

t.test('the WAKECAST_PORT that Kubernetes sets for a Service is no setting', async (t) => {
  t.has(parse([], { WAKECAST_PORT: 'tcp://192.0.2.1:8080' }), { port: '8080' });
});

t.test('lists can be repeated, or given at once', async (t) => {
  const nodes = ['0-3,8-11', '4-7'];
  t.same(parse(['--nodes', '0-3,8-11', '--nodes', '4-7']).nodes, nodes);
  t.same(parse([], { WAKECAST_NODES: '0-3,8-11 4-7' }).nodes, nodes);
  const labels = { rack: 'a,b', url: 'x=1' };
  t.same(parse(['--label', 'rack=a,b', '--label', 'url:x=1']).label, labels);
  t.same(parse([], { WAKECAST_LABEL: 'rack=a,b,url=x=1' }).label, labels);
  t.equal(parse([], { WAKECAST_TOKEN: 'new,old' }).token, 'new');
});
