import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useAction } from '../town.ts';
import { Problem } from './empty.tsx';

export function StartButton({ id, label, primary }: { id: string; label: string; primary?: boolean }): VNode {
  const { run, disabled, refusal } = useAction();
  return (
    <>
      <button
        type="button"
        class={primary ? 'primary' : 'small'}
        aria-label={`${label} ${id}`}
        disabled={disabled}
        onClick={() => run('sling', { id })}
      >
        {label}
      </button>
      <Problem of={refusal} />
    </>
  );
}

interface MessageProps {
  action: 'reply' | 'tell';
  id: string;
  label: string;
}

/** The text stays in its box until the town has taken it. */
export function MessageForm({ action, id, label }: MessageProps): VNode {
  const { run, disabled, refusal } = useAction();
  const [message, setMessage] = useState('');
  const send = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (await run(action, { id, message })) setMessage('');
  };
  return (
    <form class="answer" onSubmit={send}>
      <textarea
        rows={1}
        aria-label={label}
        placeholder={label}
        value={message}
        onInput={({ currentTarget }) => setMessage(currentTarget.value)}
      />
      <button type="submit" class="primary" disabled={disabled || !message.trim()}>
        {action === 'reply' ? 'Reply' : 'Send'}
      </button>
      <Problem of={refusal} />
    </form>
  );
}
