import type { Context } from '../context.ts';

type Action = (context: Context, ...args: never[]) => Promise<void> | void;

/** Turns the exports of a module into commander actions that load it only when one of them runs. */
export function actionsFrom<Module extends Record<keyof Module, Action>>(
  context: Context,
  load: () => Promise<Module>,
): (name: keyof Module) => (...args: unknown[]) => Promise<void> {
  return (name) =>
    async (...args) =>
      (await load())[name](context, ...(args as never[]));
}
