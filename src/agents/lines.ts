import type { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';

const LINE_LIMIT = 8 * 1024 * 1024;

/** Like `readline`, except that a line without end is cut at a limit and so cannot fill the memory. */
export function onLines(stream: Readable, handle: (line: string) => void): void {
  const decoder = new StringDecoder('utf8');
  let pending = '';
  const flush = (): void => {
    if (pending !== '') handle(pending);
    pending = '';
  };
  stream.on('data', (chunk: Buffer) => {
    const [first = '', ...rest] = decoder.write(chunk).split('\n');
    pending += first;
    for (const part of rest) {
      flush();
      pending = part;
    }
    if (pending.length > LINE_LIMIT) flush();
  });
  stream.on('end', flush);
}
