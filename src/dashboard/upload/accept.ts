/** Takes trace files, dropped on the page or chosen with its button, and says how each went. */
import { connect, describeError } from '../connection.ts';
import { byId, fill, html } from '../dom.ts';
import { counted } from '../format.ts';
import { goTo } from '../route.ts';
import { PartlySentError, uploadFile, type UploadResult } from './send.ts';

const UPLOAD = { retries: 3, timeoutMs: 60_000 };
const MAX_NOTICES = 5;

/** `onSent` is called after each upload that succeeds, once the URL names its host. */
export function acceptFiles(onSent: () => void): void {
  // One at a time, so that two files of one name do not interleave.
  let queue = Promise.resolve();
  const enqueue = (files: Iterable<File>) => {
    const tasks = (byId('tasks') as HTMLInputElement).checked;
    for (const file of files) queue = queue.then(() => upload(file, tasks, onSent));
  };
  const input = byId('file') as HTMLInputElement;
  byId('open').addEventListener('click', () => input.click());
  input.addEventListener('change', () => {
    enqueue(input.files ?? []);
    // Otherwise choosing the same file again would fire no `change` event.
    input.value = '';
  });
  watchDrops(enqueue);
}

function watchDrops(enqueue: (files: Iterable<File>) => void): void {
  const overlay = byId('drop');
  const allowDrop = (event: DragEvent) => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    overlay.hidden = false;
  };
  addEventListener('dragenter', allowDrop);
  addEventListener('dragover', allowDrop);
  addEventListener('dragleave', ({ relatedTarget }) => {
    // With no element to go to, the drag has left the window or been given up.
    if (!relatedTarget) overlay.hidden = true;
  });
  addEventListener('drop', (event) => {
    overlay.hidden = true;
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    enqueue(event.dataTransfer.files);
  });
}

async function upload(file: File, tasks: boolean, onSent: () => void): Promise<void> {
  const progress = html('progress', { max: 1, value: 0, 'aria-label': 'Sent' });
  const text = html('span', {}, `Sending ${file.name}`);
  const notice = html('div', { class: 'notice' }, text, progress);
  const notices = byId('upload');
  notices.replaceChildren(...[...notices.children, notice].slice(-MAX_NOTICES));
  try {
    const result = await uploadFile(connect(UPLOAD), file, {
      tasks,
      onProgress: (share) => (progress.value = share),
    });
    fill(text, `${file.name}: ${describeUpload(result)}`);
    goTo({ host: result.host });
    onSent();
  } catch (error) {
    fill(text, `${file.name}: ${describeFailure(error)}`);
    notice.classList.add('failed');
  }
  const dismiss = html('button', { type: 'button' }, 'Dismiss');
  dismiss.addEventListener('click', () => notice.remove());
  progress.replaceWith(dismiss);
}

function describeFailure(error: unknown): string {
  if (!(error instanceof PartlySentError)) return describeError(error);
  return `${describeError(error.cause)} ${error.message}`;
}

function describeUpload({ format, accepted, unreadableLines, warnings }: UploadResult): string {
  const unreadable =
    unreadableLines > 0 ? `, and ${counted(unreadableLines, 'unreadable line')}` : '';
  return [`${counted(accepted, 'event')} of ${format}${unreadable}.`, ...warnings].join(' ');
}
