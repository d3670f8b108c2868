import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import type { Forge } from './forge.ts';
import { locateRepository } from './github/address.ts';

/** The rig's forge. Nothing is sent until it is first asked something. */
export async function connectForge(rig: Rig, env: NodeJS.ProcessEnv): Promise<Forge> {
  const address = locateRepository(rig, rigSettings(rig).github.repo, env.GITHUB_API_URL);
  const { GitHub } = await import('./github/github.ts');
  return new GitHub(address, env);
}
