import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import type { StateFolder } from './state-folder.js';

interface Ids {
  readonly uid: number;
  readonly gid: number;
}

/** A folder as the server's processes can name it. */
export interface ServerPath {
  readonly path: string;
  /** A folder that the child must inherit as descriptor 3, for `path` to mean anything. */
  readonly inherit?: string;
}

/** How a program ended, with all that it printed. */
export interface Outcome {
  readonly ok: boolean;
  readonly output: string;
}

/** The account that runs Postgres' programs, which refuse to run as root. */
export class ServerAccount {
  /**
   * Anyone but root runs the server as themselves, and root runs it as the owner of the folder. In its own folder root
   * prefers a user namespace, where the files stay root's; `nobody`, whom other services share, is the last resort.
   */
  static choose(folder: StateFolder): ServerAccount {
    if (process.platform === 'win32') return new ServerAccount([]);
    const root = process.getuid?.() === 0;
    if (root && folder.owner.uid === 0) {
      const wrapper = namespaceWrapper();
      return wrapper ? new ServerAccount(wrapper) : new ServerAccount([], idsOfNobody());
    }
    const ids = root ? folder.owner : undefined;
    // initdb insists on a user name, which the uid of `docker run --user` lacks. In a namespace it is `nobody`.
    const named = fs.existsSync(folder.data) || succeeds(['id', '-un'], ids);
    return new ServerAccount(named ? [] : (namespaceWrapper(ids) ?? []), ids);
  }

  private constructor(
    private readonly wrapper: readonly string[],
    private readonly ids?: Ids,
  ) {}

  /** Starts a program in a session of its own, where a terminal's Ctrl-C does not reach it. */
  spawn(command: readonly string[], output: number | 'pipe', serverPath?: ServerPath): ChildProcess {
    const [program = '', ...args] = [...this.wrapper, ...command];
    const inherited = serverPath?.inherit === undefined ? [] : [fs.openSync(serverPath.inherit, 'r')];
    try {
      return spawn(program, args, {
        ...this.ids,
        cwd: '/',
        env: serverEnvironment(),
        stdio: ['ignore', output, output, ...inherited],
        detached: true,
        windowsHide: true,
      });
    } finally {
      inherited.forEach((descriptor) => fs.closeSync(descriptor));
    }
  }

  /** Runs a program to its end. */
  run(command: readonly string[], serverPath?: ServerPath): Promise<Outcome> {
    return new Promise((resolve) => {
      let output = '';
      const child = this.spawn(command, 'pipe', serverPath);
      for (const stream of [child.stdout, child.stderr]) {
        stream?.on('data', (text) => {
          output += String(text);
        });
      }
      child.once('error', (error) => resolve({ ok: false, output: error.message }));
      child.once('close', (code) => resolve({ ok: code === 0, output: output.trim() }));
    });
  }

  /** Gives the account a folder and all within it, and finds a path by which it gets there. */
  async admit(path: string, folder: StateFolder): Promise<ServerPath> {
    if (process.getuid?.() !== 0) return { path };
    const ids = this.ids ?? { uid: 0, gid: 0 };
    if (fs.statSync(path).uid !== ids.uid) chownTree(path, ids);
    if (process.platform !== 'linux') fs.chmodSync(folder.path, 0o711);
    if ((await this.run(['/bin/sh', '-c', 'test -w "$0"', path])).ok) return { path };
    // An open descriptor leads past the folders above, which the account may not enter.
    if (process.platform === 'linux') return { path: '/proc/self/fd/3', inherit: path };
    throw new BatchRuntimeError(
      'EMBEDDED_FOLDER_UNUSABLE',
      `Postgres does not run as root, and user ${ids.uid} cannot reach ${path}. Run as an ordinary user.`,
    );
  }
}

/** The command that makes a program see itself as `nobody`, where the system allows that. */
function namespaceWrapper(ids?: Ids): string[] | undefined {
  const nobody = idsOfNobody();
  const wrapper = ['unshare', '-U', `--map-user=${nobody.uid}`, `--map-group=${nobody.gid}`];
  return succeeds([...wrapper, 'true'], ids) ? wrapper : undefined;
}

function succeeds([program = '', ...args]: readonly string[], ids?: Ids): boolean {
  return spawnSync(program, args, { ...ids, cwd: '/', env: serverEnvironment(), stdio: 'ignore' }).status === 0;
}

/** The folder itself comes last, so that an interrupted change is done again. */
function chownTree(path: string, ids: Ids): void {
  for (const entry of fs.readdirSync(path, { withFileTypes: true })) {
    if (entry.isDirectory()) chownTree(join(path, entry.name), ids);
    else fs.lchownSync(join(path, entry.name), ids.uid, ids.gid);
  }
  fs.lchownSync(path, ids.uid, ids.gid);
}

function idsOfNobody(): Ids {
  const [, uid = '65534', gid = '65534'] =
    /^nobody:[^:]*:(\d+):(\d+):/m.exec(fs.readFileSync('/etc/passwd', 'utf8')) ?? [];
  // macOS gives `nobody` a negative id, which Node cannot pass on; `daemon` serves there.
  return process.platform === 'darwin' ? { uid: 1, gid: 1 } : { uid: Number(uid), gid: Number(gid) };
}

/** The server outlives the command, so it gets none of its secrets, nor PG* settings meant for another database. */
function serverEnvironment(): NodeJS.ProcessEnv {
  const { PATH, SystemRoot, COMSPEC } = process.env;
  return { PATH, SystemRoot, COMSPEC, LC_ALL: 'C', TZ: 'UTC' };
}
