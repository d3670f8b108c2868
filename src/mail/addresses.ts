import { UserError } from '../system/errors.ts';
import { OVERSEER, polecatAddress } from '../town/identity.ts';
import { rigNames } from '../town/rigs.ts';

/** The long form of an address, which is how mail and events name an actor. */
export function resolveAddress(town: string, text: string): string {
  const address = text.replace(/\/$/, '');
  if ([OVERSEER, 'mayor'].includes(address)) return address;
  const [rig = '', ...rest] = address.split('/');
  const name = rest.length === 1 || (rest.length === 2 && rest[0] === 'polecats') ? rest.at(-1) : undefined;
  if (name && rigNames(town).includes(rig) && !['witness', 'refinery'].includes(name)) return polecatAddress(rig, name);
  throw new UserError(`"${text}" is not an address that takes mail.`, 'Use overseer, mayor/ or <rig>/<polecat>.');
}
