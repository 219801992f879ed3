import { BlockList, isIP } from 'node:net';

const loopback = new BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

/** Whether an address or name reaches this machine only. */
export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host.toLowerCase() === 'localhost' : loopback.check(host, family === 6 ? 'ipv6' : 'ipv4');
}

/** The name in a `Host` header, as a browser would write it, or `undefined` when the header is malformed. */
export function hostnameOf(header: string): string | undefined {
  const isHost = /^[^\s/\\@?#*]+$/.test(header) && URL.canParse(`http://${header}`);
  return isHost ? new URL(`http://${header}`).hostname.replace(/\.$/, '') : undefined;
}

/** An address and `localhost` are always allowed, since nobody's DNS can point them elsewhere. */
export function isAllowedHost(header: string, allowed: readonly string[]): boolean {
  const name = hostnameOf(header);
  if (name === undefined) return false;
  if (name === 'localhost' || isIP(name.replace(/^\[|\]$/g, '')) !== 0) return true;
  return allowed.some((entry) => (entry.startsWith('*.') ? name.endsWith(entry.slice(1)) : name === entry));
}
