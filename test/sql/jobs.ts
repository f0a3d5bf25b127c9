import { compileJob } from '../../lib/sql/compile.ts';

export function dis(role, name, columns, options = '') {
  const common = `type = "dis", region = "r", channel = "${name}", encode = "json"`;
  return `CREATE ${role} STREAM ${name} (${columns}) WITH (${common}${options})`;
}

/** The source `s` and the sink `o`, on lines 1 and 2. */
export const STREAMS = `${dis('SOURCE', 's', 'n INT, t STRING')};\n${dis('SINK', 'o', 'n INT')};\n`;

export function codesOf(text, options) {
  return compileJob(text, options).diagnostics.map(({ code }) => code);
}

/** The text that each diagnostic underlines. */
export function underlined(text, options) {
  const lines = text.split('\n').map((line) => [...line]);
  return compileJob(text, options).diagnostics.map(({ line, column, endColumn }) =>
    lines[line - 1].slice(column - 1, endColumn - 1).join(''),
  );
}
