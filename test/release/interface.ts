/** Lists all that a program can rely on in a build, as one line of text for each name. */
import { join } from 'node:path';
import ts from 'typescript';
import type { Build } from './build.ts';

export async function interfaceOf(build: Build) {
  const { app, call } = await build.start();
  await call('POST', '/v1/hosts/a/events', { events: [{ cpu: 0, irq: 1, ts: '1' }] });
  const routes = routeLines(app.swagger());
  const metrics = (await app.inject('/metrics')).body.match(/(?<=^# TYPE ).*/gm);
  await app.close();
  return { routes, metrics, flags: await flagLines(build), exports: exportLines(build) };
}

/** Each route, parameter and field, with its type, its default and the values that it takes. */
function routeLines(openapi): string[] {
  const lines = new Set<string>();
  const walk = (path: string, schema, isRequest: boolean): void => {
    if (schema.$ref) {
      return walk(path, openapi.components.schemas[schema.$ref.split('/').at(-1)], isRequest);
    }
    for (const type of [schema.type ?? []].flat()) lines.add(`${path}: ${type}`);
    for (const value of [schema.enum ?? schema.const ?? []].flat()) lines.add(`${path} = ${value}`);
    if ('default' in schema) lines.add(`${path} defaults to ${schema.default}`);
    for (const choice of schema.anyOf ?? schema.oneOf ?? []) walk(path, choice, isRequest);
    if (schema.items) walk(`${path}[]`, schema.items, isRequest);
    const required = schema.required ?? [];
    // A request must not come to need more, and an answer must not come to hold less.
    if (isRequest && schema.properties) lines.add(`${path} needs [${required.toSorted()}]`);
    if (!isRequest) for (const name of required) lines.add(`${path} always has ${name}`);
    for (const [name, field] of Object.entries(schema.properties ?? {})) {
      walk(`${path}.${name}`, field, isRequest);
    }
  };
  const walkBody = (path: string, body, isRequest: boolean) => {
    for (const type in body?.content) {
      walk(`${path} ${type} `, body.content[type].schema ?? {}, isRequest);
    }
  };
  for (const path in openapi.paths) {
    for (const method in openapi.paths[path]) {
      const { parameters = [], requestBody, responses } = openapi.paths[path][method];
      const route = `${method.toUpperCase()} ${path}`;
      const required = parameters.filter(({ required }) => required).map(({ name }) => name);
      lines.add(`${route} needs [${required.toSorted()}]`);
      for (const { name, schema, in: where } of parameters) {
        walk(`${route} ${where} ${name}`, schema, true);
      }
      walkBody(`${route} body`, requestBody, true);
      for (const status in responses) walkBody(`${route} ${status}`, responses[status], false);
    }
  }
  return [...lines];
}

/** Each command's flags, with whether they take a value, and their environment variables. */
async function flagLines({ command }: Build): Promise<string[]> {
  const commands = (await command('--help')).match(/(?<=^ {2})\w+(?= \[options\])/gm) ?? [];
  const lines: string[] = [];
  for (const name of commands) {
    const help = await command(name, '--help');
    for (const [flag] of help.matchAll(/(?<=^ {2})--[\w-]+( <)?|WAKECAST_\w+/gm)) {
      lines.push(`${name} ${flag.replace(' <', ' VALUE')}`);
    }
  }
  return lines;
}

/** Each export, and what its type leads to: members, arguments by position, and results. */
function exportLines({ root }: Build): string[] {
  const index = join(root, 'src/index.ts');
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram([index], options);
  const checker = program.getTypeChecker();
  const lines = new Set<string>();
  const isOurs = ({ declarations }: ts.Symbol) =>
    declarations?.some((node) => node.getSourceFile().fileName.startsWith(join(root, 'src'))) ??
    true;
  const isPublic = (member: ts.Symbol) =>
    !/^(#|__|prototype$)/.test(member.name) &&
    !member.getJsDocTags().some(({ name }) => name === 'internal');

  const walk = (path: string, type: ts.Type, above: ts.Type[]): void => {
    lines.add(path);
    // What `save()` gives is opaque, and `stored.test.ts` covers it.
    if (above.includes(type) || /^Saved/.test(type.symbol?.name ?? '')) return;
    const into = (step: string, inner: ts.Type) => walk(path + step, inner, [...above, type]);
    if (type.isUnion()) return type.types.forEach((choice) => into('', choice));
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) {
      return void lines.add(`${path}: ${checker.typeToString(type)}`);
    }
    if (checker.isArrayType(type) || type.symbol?.name === 'Promise') {
      const [item] = checker.getTypeArguments(type as ts.TypeReference);
      return into(checker.isArrayType(type) ? '[]' : '.then', item!);
    }
    const isMapped = (type as ts.ObjectType).objectFlags & ts.ObjectFlags.Mapped;
    if (type.symbol && !isMapped && !isOurs(type.symbol)) return;
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      signature.parameters.forEach((one, i) => into(`(${i})`, checker.getTypeOfSymbol(one)));
      into('()', signature.getReturnType());
    }
    for (const member of type.getProperties().filter(isPublic).filter(isOurs)) {
      into(`.${member.name}`, checker.getTypeOfSymbol(member));
    }
  };

  const module = checker.getSymbolAtLocation(program.getSourceFile(index)!)!;
  for (const exported of checker.getExportsOfModule(module)) {
    const symbol = checker.getAliasedSymbol(exported);
    const isValue = symbol.flags & ts.SymbolFlags.Value;
    const type = isValue
      ? checker.getTypeOfSymbol(symbol)
      : checker.getDeclaredTypeOfSymbol(symbol);
    walk(exported.name, type, []);
  }
  return [...lines];
}
