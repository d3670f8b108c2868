import { delimiter, join } from 'node:path';
import { readTextIfPresent, writeAtomically } from '../system/files.ts';
import { identityEnv } from '../system/git.ts';
import { programPath } from '../system/installation.ts';
import { shellQuote } from '../system/text.ts';
import { agentName, polecatAddress } from '../town/identity.ts';
import { townPaths } from '../town/paths.ts';
import type { Rig } from '../town/rigs.ts';
import { gitIdentity } from '../town/town.ts';
import type { Attempt } from '../work/attempts.ts';

/** What an agent's environment gains over the daemon's. */
export function agentEnvironment(rig: Rig, attempt: Attempt, promptFile: string): Record<string, string> {
  const address = polecatAddress(rig.name, attempt.polecat);
  return {
    PATH: [commandsFolder(rig.town), process.env.PATH].join(delimiter),
    GT_TOWN_ROOT: rig.town,
    GT_ROOT: rig.town,
    GT_RIG: rig.name,
    GT_ROLE: address,
    GT_POLECAT: attempt.polecat,
    GT_ISSUE: attempt.issue_id,
    GT_ATTEMPT: attempt.id,
    GT_PROMPT_FILE: promptFile,
    BEADS_DIR: rig.beads,
    BEADS_AGENT_NAME: agentName(rig.name, attempt.polecat),
    BEADS_NO_DAEMON: '1',
    BD_ACTOR: address,
    // Nobody is there to answer a prompt or to close an editor.
    GIT_TERMINAL_PROMPT: '0',
    GIT_EDITOR: 'true',
    ...identityEnv(gitIdentity(rig.town, address)),
  };
}

/** A folder with this installation's `gt` and `bd`, whatever else of those names is on the PATH. */
function commandsFolder(town: string): string {
  const { bin } = townPaths(town);
  for (const name of ['gt', 'bd']) {
    const script = `#!/bin/sh\nexec ${shellQuote(process.execPath)} ${shellQuote(programPath(name))} "$@"\n`;
    if (readTextIfPresent(join(bin, name)) !== script) writeAtomically(join(bin, name), script, 0o755);
  }
  return bin;
}
