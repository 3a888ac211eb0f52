import t from 'tap';
import { TraceReader } from '../../../src/trace/reader.ts';
import { briefs, read, readPosts } from '../support.ts';

const EXPECTED = ['irq 1 774930196000 irq=36 kind=device name=disk'];

const SPELLINGS = {
  plain: ['ts,cpu,irq,name', '774930196000,1,36,disk'],
  'any order and case': ['Name,IRQ,note,CPU,Ts', 'disk,36,x,1,774930196000'],
  semicolons: ['ts;cpu;irq;name', '774930196000;1;36;disk'],
  tabs: ['ts\tcpu\tirq\tname', '774930196000\t1\t36\tdisk'],
  spaces: [' ts , cpu , irq , name ', ' 774930196000 , 1 , 36 , disk '],
  quotes: ['"ts","cpu","irq","name"', '"774930196000","1","36","disk"'],
  'a title': ['Interrupts of web-1,,,', '', 'ts,cpu,irq,name', '774930196000,1,36,disk'],
  "Excel's hint": ['sep=;', 'ts;cpu;irq;name', '774930196000;1;36;disk'],
  'empty rows': ['ts,cpu,irq,name', '', ',,,', '774930196000,1,36,disk', ' '],
  'a header as a comment': ['# ts,cpu,irq,name', '774930196000,1,36,disk'],
  'grouped digits': ['ts,cpu,irq,name', '"774,930,196,000",1,36,disk'],
  'wide digits': ['ts,cpu,irq,name', '７７４９３０１９６０００,１,３６,disk'],
  'exact exponents': ['ts,cpu,irq,name', '7.74930196000E+11,1E+00,3.6E+01,disk'],
  'a code fence': ['```csv', 'ts,cpu,irq,name', '774930196000,1,36,disk', '```'],
  "a data frame's floats": [',ts,cpu,irq,name', '0,774930196000.0,1.0,36.0,disk'],
};

t.test('every spelling gives the same event', async (t) => {
  for (const [spelling, lines] of Object.entries(SPELLINGS)) {
    const reading = read(lines);
    t.same(
      [reading.format, reading.unreadable.count, briefs(reading)],
      ['csv', 0, EXPECTED],
      spelling,
    );
  }
});

t.test('names are optional, and may be quoted', async (t) => {
  t.same(briefs(read(['ts,cpu,irq,name', '1,0,5,"a, ""b""; c"', '2,0,5,', '3,0,5'])), [
    'irq 0 1 irq=5 kind=device name=a, "b"; c',
    'irq 0 2 irq=5 kind=device',
    'irq 0 3 irq=5 kind=device',
  ]);
});

t.test('times are exact to 64 bits', async (t) => {
  const reading = read(['ts,cpu,irq', '18446744073709551615,0,1', '18446744073709551616,0,1']);
  t.same(briefs(reading), ['irq 0 18446744073709551615 irq=1 kind=device']);
  t.same(reading.unreadable.lines, [3]);
});

t.test('a header holds for later posts, until the next one', async (t) => {
  const posts = ['ts,cpu,irq\n', '7,1,2\n', 'irq;cpu;ts\n2;1;7\n'];
  const event = 'irq 1 7 irq=2 kind=device';
  t.same(readPosts(posts).map(briefs), [[], [event], [event]]);
});

t.test('what would have to be guessed is refused, with its cause', async (t) => {
  const causes: [string, RegExp][] = [
    ['time,cpu,irq\n1,0,5\n', /line 1 has no column ts/],
    ['ts,cpu,irq,ts\n1,0,5,2\n', /the column ts twice/],
    ['1,0,5\n', /without its header/],
    ['ts,cpu,irq\n774.930196,0,5\n', /decimals from line 2/],
    ['ts,cpu,irq\n7.7493E+11,0,5\n', /spreadsheet has rounded/],
    ['ts,cpu,irq\n1,-1,5\n', /No row .* from line 2/],
  ];
  for (const [text, cause] of causes) t.throws(() => new TraceReader().read(text), cause);
  t.match(read(['ts,cpu,irq', '1,0,5', '7.7493E+11,0,5']).warnings, [/rounded/]);
});
