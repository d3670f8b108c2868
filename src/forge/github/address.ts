import { UserError } from '../../system/errors.ts';
import { withoutPassword } from '../../town/repository.ts';
import type { Rig } from '../../town/rigs.ts';

export interface Address {
  api: string;
  /** The name under which `gh` keeps its login. */
  host: string;
  owner: string;
  repo: string;
}

const PUBLIC_API = 'https://api.github.com';
const PUBLIC_HOSTS = ['github.com', 'www.github.com', 'ssh.github.com'];
const LOOPBACK = ['127.0.0.1', 'localhost', '[::1]'];
/** `https://host/owner/repo`, `ssh://git@host:22/owner/repo` or `git@host:owner/repo`. */
const REMOTE =
  /^(?:(?:https?|ssh|git):\/\/(?:[^/]*@)?([^/:]+)(?::\d+)?\/|(?:[^/@]+@)?([^/:]+):\/?)([\w.-]+\/[\w.-]+?)(?:\.git)?\/?$/;

/** A token is sent only to `GITHUB_API_URL`, or to github.com for a repository that is said to be there. */
export function locateRepository(rig: Pick<Rig, 'name' | 'url'>, named: string, apiUrl: string | undefined): Address {
  const [, urlHost, scpHost, path] = rig.url.match(REMOTE) ?? [];
  const remoteHost = (urlHost ?? scpHost ?? '').toLowerCase();
  const nameIt = `gt rig config set ${rig.name} github.repo <owner>/<name>`;
  const [owner, repo] = (named || path || '').split('/');
  if (!owner || !repo) {
    throw new UserError(
      `The remote of ${rig.name}, ${withoutPassword(rig.url)}, does not name a repository on GitHub.`,
      `Name it: ${nameIt}`,
    );
  }
  if (!apiUrl && !named && !PUBLIC_HOSTS.includes(remoteHost)) {
    throw new UserError(
      `The remote of ${rig.name} is on ${remoteHost}, not github.com.`,
      `For GitHub Enterprise, set GITHUB_API_URL, as in https://${remoteHost}/api/v3. If that host stands for github.com: ${nameIt}`,
    );
  }
  const text = apiUrl || PUBLIC_API;
  const api = URL.canParse(text) ? new URL(text) : undefined;
  if (!api || !(api.protocol === 'https:' || (api.protocol === 'http:' && LOOPBACK.includes(api.hostname)))) {
    throw new UserError(
      `GITHUB_API_URL is "${withoutPassword(text)}", which is not an https address.`,
      'Set it as in https://github.example.com/api/v3, or unset it for github.com.',
    );
  }
  // An API with no path has a host of its own: api.github.com, or api.<company>.ghe.com.
  const host = api.pathname === '/' ? api.host.replace(/^api\./, '') : api.host;
  return { api: api.origin + api.pathname.replace(/\/+$/, ''), host, owner, repo };
}
