#!/usr/bin/env node
import { Command } from 'commander';
import { DESCRIPTION, VERSION } from '../package.ts';
import { agentCommand } from './agent.ts';
import { demoCommand } from './demo.ts';
import { explainFailure } from './failure.ts';
import { dropUnsetVariables } from './flags.ts';
import { limitHeapGrowth } from './gc.ts';
import { reportCommand } from './report.ts';
import { scoreCommand } from './score.ts';
import { sendCommand } from './send.ts';
import { serveCommand } from './serve.ts';

const commands = [
  reportCommand,
  demoCommand,
  serveCommand,
  sendCommand,
  scoreCommand,
  agentCommand,
];

const program = new Command('wakecast').description(`${DESCRIPTION}.`).version(VERSION);
for (const command of commands) program.addCommand(command);
program.hook('preSubcommand', (_, command) => dropUnsetVariables(command));
for (const reader of [reportCommand, sendCommand, scoreCommand])
  reader.hook('preAction', limitHeapGrowth);

// A reader such as `head` may close the pipe early. That is not a failure of the command.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  console.error(`wakecast: ${explainFailure(error)}`);
  process.exitCode = 1;
}
